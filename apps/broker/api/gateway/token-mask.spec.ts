import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { TokenMask } from './token-mask.js';

const mask = (chunks: string[], secrets: string[]) =>
  text(new TokenMask(secrets).stream(Readable.from(chunks.map((chunk) => Buffer.from(chunk)))));

test('masks the secret and nothing else, wherever the chunks are cut', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.stringMatching(/^[ab]{1,6}$/)), async (chunks) => {
      const expected = chunks.join('').replaceAll('abaab', '*****');
      expect(await mask(chunks, ['abaab'])).toBe(expected);
      expect(String(new TokenMask(['abaab']).whole(Buffer.from(chunks.join(''))))).toBe(expected);
    }),
    { seed: 5, numRuns: 300 },
  ));

test('masks a token as URLs and JSON write it', async () => {
  expect(await mask(['a/b= a%2Fb%3D a\\/b='], ['a/b='])).toBe('**** ******** *****');
});
