import fc from 'fast-check';
import { UserError } from '../text/user-error.js';
import { BrokenSealError, KeyRing, UnknownKeyError } from './key-ring.js';

const [oldKey, newKey] = [KeyRing.generateKey(), KeyRing.generateKey()];
const ring = KeyRing.parse(oldKey, 'f');
const bytes = fc.uint8Array().map((each) => Buffer.from(each));

test('the first key seals, any opens, and no two seals are alike', () => {
  const rotated = KeyRing.parse(`# new\n${newKey}\n\n  # old\n${oldKey}\n`, 'f');
  const property = fc.property(bytes, fc.string(), (value, context) => {
    expect(rotated.open(ring.seal(value, context), context)).toEqual(value);
    expect(() => ring.open(rotated.seal(value, context), context)).toThrow(UnknownKeyError);
    expect(ring.seal(value, context)).not.toEqual(ring.seal(value, context));
  });
  fc.assert(property, { seed: 1 });
});

test('a seal that is moved, cut or changed does not open', () => {
  const property = fc.property(
    bytes,
    fc.nat(),
    fc.integer({ min: 1, max: 255 }),
    (value, n, flip) => {
      const { keyId, data } = ring.seal(value, 'here');
      const at = n % data.length;
      expect(() => ring.open({ keyId, data }, 'there')).toThrow(BrokenSealError);
      for (const broken of [data.subarray(0, at), Buffer.from(data.with(at, data[at]! ^ flip))]) {
        expect(() => ring.open({ keyId, data: broken }, 'here')).toThrow(BrokenSealError);
      }
    },
  );
  fc.assert(property, { seed: 1 });
});

test('a key is 32 bytes in either Base64, and no refusal quotes it', () => {
  const keys = fc.uint8Array({ minLength: 30, maxLength: 34 }).map((each) => Buffer.from(each));
  const forms = fc.constantFrom('base64', 'base64url', 'hex');
  const property = fc.property(keys, forms, (key, form) => {
    const parse = (as: BufferEncoding) => KeyRing.parse(key.toString(as), 'f').currentKeyId;
    if (key.length === 32 && form !== 'hex') expect(parse(form)).toBe(parse('base64'));
    else expect(() => parse(form)).toThrow(/^f: key 1 is not 32 bytes in Base64\. Make[^.]*\.$/);
  });
  fc.assert(property, { seed: 1 });
  expect(() => KeyRing.parse('# none\n', 'f')).toThrow(UserError);
});
