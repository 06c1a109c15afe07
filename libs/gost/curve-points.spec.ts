import fc from 'fast-check';
import { inverse, isOnCurve, sumOf } from './curve-points.js';
import { CURVES } from './curves.js';

describe.each(Object.entries(CURVES))('the curve %s', (_, curve) => {
  const { base, p, q } = curve;

  test('has a base point of order q', () => {
    expect(isOnCurve(curve, base)).toBe(true);
    expect(sumOf(curve, [q, base])).toBeUndefined();
    expect(sumOf(curve, [q - 1n, base])).toEqual({ x: base.x, y: p - base.y });
    expect(sumOf(curve, [1n, base], [1n, base])).toEqual(sumOf(curve, [2n, base]));
  });

  test('has an inverse for every number', () => {
    fc.assert(
      fc.property(fc.bigInt(1n, q - 1n), (number) => (number * inverse(number, q)) % q === 1n),
      { seed: 1, numRuns: 500 },
    );
  });
});
