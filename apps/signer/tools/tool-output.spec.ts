import fc from 'fast-check';
import { toPem } from '#libs/tls/pem.js';
import { decodeSignature } from './tool-output.js';

test('reads the same signature from binary, Base64 and PEM', () => {
  const property = fc.property(fc.uint8Array(), fc.constantFrom(0x80, 0x82), (body, length) => {
    const cms = Buffer.from([0x30, length, ...body]);
    const banner = Buffer.from([0x8e, 0xaa, 0x0d, 0x0a]);
    for (const output of [
      cms,
      Buffer.from(`\uFEFF${cms.toString('base64')}\r\n`),
      Buffer.from(toPem('CMS', cms), 'utf16le'),
      Buffer.concat([banner, Buffer.from(toPem('PKCS7', cms))]),
    ]) {
      expect(decodeSignature(output)).toEqual(cms);
    }
  });
  fc.assert(property, { seed: 1 });
});

test('takes no words for a signature', () => {
  const property = fc.property(fc.lorem(), (words) => !decodeSignature(Buffer.from(words)));
  fc.assert(property, { seed: 1, examples: [[''], ['OK'], ['0 errors']] });
});
