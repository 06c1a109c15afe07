import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import { masked, spellingsOf } from './token-mask.js';

const mask = (chunks: string[], secrets: string[]) =>
  text(masked(Readable.from(chunks.map((chunk) => Buffer.from(chunk))), secrets));

test('masks the secret and nothing else, wherever the chunks are cut', () =>
  fc.assert(
    fc.asyncProperty(fc.array(fc.stringMatching(/^[ab]{1,6}$/)), async (chunks) => {
      expect(await mask(chunks, ['abaab'])).toBe(chunks.join('').replaceAll('abaab', '*****'));
    }),
    { seed: 5, numRuns: 300 },
  ));

test('masks a token as URLs and JSON write it', async () => {
  expect(await mask(['a/b= a%2Fb%3D a\\/b='], spellingsOf('a/b='))).toBe('**** ******** *****');
});
