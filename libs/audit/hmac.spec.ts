import { createHmac } from 'node:crypto';
import { Hmac } from './hmac.js';

test.each([1, 32, 63, 64, 65, 200])("agrees with OpenSSL's for a key of %i bytes", (keyBytes) => {
  const key = Buffer.from(Array.from({ length: keyBytes }, (_, index) => index * 37));
  const hmac = new Hmac(key);
  for (const unit of ['a', 'я', '№', '😀', '\ud800']) {
    for (const count of [5000, 1366, 1365, 683, 682, 64, 56, 55, 1, 0]) {
      const text = unit.repeat(count);
      expect(hmac.hexOf(text)).toBe(createHmac('sha256', key).update(text).digest('hex'));
    }
  }
});
