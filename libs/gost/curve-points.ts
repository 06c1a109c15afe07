// node-gost-crypto has this arithmetic too, but its modular inverse fails for some numbers.

/** y² = x³ + ax + b modulo p, with a base point of order q. */
export interface Curve {
  bits: 256 | 512;
  p: bigint;
  a: bigint;
  b: bigint;
  q: bigint;
  base: Point;
}

export interface Point {
  x: bigint;
  y: bigint;
}

/** Stands for (x/z, y/z), so that only the result needs an inverse. With z = 0 it is infinity. */
type Projective = [x: bigint, y: bigint, z: bigint];

const INFINITY: Projective = [0n, 1n, 0n];

export function modulo(number: bigint, modulus: bigint): bigint {
  const rest = number % modulus;
  return rest < 0n ? rest + modulus : rest;
}

export function inverse(number: bigint, prime: bigint): bigint {
  let [rest, nextRest, factor, nextFactor] = [prime, modulo(number, prime), 0n, 1n];
  while (nextRest !== 0n) {
    const quotient = rest / nextRest;
    [rest, nextRest] = [nextRest, rest - quotient * nextRest];
    [factor, nextFactor] = [nextFactor, factor - quotient * nextFactor];
  }
  return modulo(factor, prime);
}

export function isOnCurve({ p, a, b }: Curve, { x, y }: Point): boolean {
  return (y * y - x * x * x - a * x - b) % p === 0n;
}

/** Each point times its factor, added up. Absent if that is the point at infinity. */
export function sumOf(curve: Curve, ...terms: [factor: bigint, Point][]): Point | undefined {
  let sum = INFINITY;
  for (let bit = BigInt(curve.bits - 1); bit >= 0n; bit--) {
    sum = add(curve, sum, sum);
    for (const [factor, { x, y }] of terms)
      if ((factor >> bit) & 1n) sum = add(curve, sum, [x, y, 1n]);
  }
  const [x, y, z] = sum;
  if (z === 0n) return undefined;
  const scale = inverse(z, curve.p);
  return { x: modulo(x * scale, curve.p), y: modulo(y * scale, curve.p) };
}

function add({ p, a }: Curve, first: Projective, second: Projective): Projective {
  const [[x1, y1, z1], [x2, y2, z2]] = [first, second];
  if (z1 === 0n || z2 === 0n) return z1 === 0n ? second : first;
  // The slope is rise/run: of the line through both points, or of the tangent if they are one.
  let [rise, run] = [(y2 * z1 - y1 * z2) % p, (x2 * z1 - x1 * z2) % p];
  if (rise === 0n && run === 0n)
    [rise, run] = [(3n * x1 * x1 + a * z1 * z1) % p, (2n * y1 * z1) % p];
  if (run === 0n) return INFINITY;
  const [z, square] = [(z1 * z2) % p, (run * run) % p];
  const x = (rise * rise * z - square * (x1 * z2 + x2 * z1)) % p;
  const y = rise * (square * x1 * z2 - x) - square * run * y1 * z2;
  return [(x * run) % p, y % p, (square * run * z) % p];
}
