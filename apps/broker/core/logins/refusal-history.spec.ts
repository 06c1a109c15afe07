import fc from 'fast-check';
import { parseHistory } from './refusal-history.js';

test('a stored history keeps every whole refusal, oldest first, among any junk', () => {
  const refusal = fc.record({
    id: fc.uuid(),
    passwordId: fc.string(),
    kind: fc.constantFrom('stored', 'check'),
    atEpochMs: fc.nat(),
    state: fc.constantFrom('open', 'outlived', 'cleared'),
  });
  const field = fc.constantFrom('id', 'passwordId', 'kind', 'atEpochMs', 'state');
  const spoilt = fc
    .tuple(refusal, field, fc.constantFrom(null, [], 1e300))
    .map(([whole, name, value]) => ({ ...whole, [name]: value }));
  const refusals = fc.uniqueArray(refusal, { selector: ({ atEpochMs }) => atEpochMs });
  const junk = fc.array(fc.oneof(spoilt, fc.jsonValue()));
  const property = fc.property(refusals, junk, (whole, others) => {
    const oldestFirst = whole.toSorted((a, b) => a.atEpochMs - b.atEpochMs);
    expect(parseHistory([...others, ...whole])).toEqual(oldestFirst);
    expect(parseHistory(others[0])).toEqual([]);
  });
  fc.assert(property, { seed: 1 });
});
