import fc from 'fast-check';
import { KeyRing } from '../key-ring.js';
import { isVersion } from '../stored-values.js';
import { openEnvelope, parseEnvelope, sealRecord } from './record-format.js';

const ring = KeyRing.parse(KeyRing.generateKey(), 'the test');
const keys = {
  currentKeyId: ring.currentKeyId,
  stamp: '',
  seal: ring.seal.bind(ring),
  open: ring.open.bind(ring),
};

it('gives any text a usable version', () => {
  const fields = fc.record({
    format: fc.constantFrom(1, 2, '1'),
    version: fc.jsonValue(),
    data: fc.jsonValue(),
  });
  const texts = fc.oneof(
    fc.string(),
    fc.json(),
    fields.map((each) => JSON.stringify(each)),
  );
  fc.assert(
    fc.property(texts, fc.nat(), (text, modifiedMs) =>
      isVersion(parseEnvelope('a.account', { text, modifiedMs }).version),
    ),
    { seed: 1 },
  );
});

it('reads an edited record as its own value or as damaged, and never as another', async () => {
  const whole = await sealRecord('a.account', 7, { password: 'p' }, keys);
  const edits = fc.asyncProperty(
    fc.nat(whole.length),
    fc.string({ maxLength: 2 }),
    async (at, put) => {
      const text = whole.slice(0, at) + put + whole.slice(at + 1);
      const envelope = parseEnvelope('a.account', { text, modifiedMs: 1 });
      if (envelope.state === 'removed') throw new Error('An edit removed the record.');
      const { value, damage } = await openEnvelope('a.account', envelope, keys);
      if (damage === undefined) expect([envelope.version, value]).toEqual([7, { password: 'p' }]);
      else expect(damage).toMatch(/^a\.account/);
    },
  );
  await fc.assert(edits, { seed: 1, numRuns: 500 });
});
