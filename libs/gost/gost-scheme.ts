import { randomBytes } from 'node:crypto';
import GostDigest from 'node-gost-crypto/lib/gostDigest.js';

import type { Asn1Reader } from './asn1-reader.js';
import { inverse, isOnCurve, modulo, sumOf, type Curve, type Point } from './curve-points.js';
import { CURVES } from './curves.js';
import { gostSuiteOf, type GostSuite } from './object-ids.js';

/**
 * GOST R 34.10-2012 on one curve, with keys and signatures laid out as in X.509 and CMS.
 * The arithmetic is unaudited and not constant-time: never give it a production key.
 */
export class GostScheme {
  private readonly curve: Curve;

  constructor(
    readonly suite: GostSuite,
    curveId: string,
  ) {
    const curve = CURVES[curveId];
    if (curve?.bits !== suite.bits) throw new Error(`Unknown GOST curve ${curveId}.`);
    this.curve = curve;
  }

  /** From a key's AlgorithmIdentifier. Throws if that is not GOST 2012 on a known curve. */
  static of(keyAlgorithm: Asn1Reader): GostScheme {
    const suite = gostSuiteOf(keyAlgorithm.child(0).oid());
    if (!suite) throw new Error('Not a GOST R 34.10-2012 key.');
    return new GostScheme(suite, keyAlgorithm.child(1).child(0).oid());
  }

  digest(data: Buffer): Buffer {
    // The library misreads a view into a larger buffer, which most small Buffers are.
    const copy = new Uint8Array(data).buffer;
    return Buffer.from(new GostDigest({ version: 2012, length: this.suite.bits }).digest(copy));
  }

  generateKeys(): { privateKey: Buffer; publicKey: Buffer } {
    const [secret, { x, y }] = this.randomMultiple();
    return { privateKey: this.bytesOf(secret), publicKey: this.bytesOf(x, y) };
  }

  sign(privateKey: Buffer, data: Buffer): Buffer {
    const { q } = this.curve;
    for (;;) {
      const [k, { x }] = this.randomMultiple();
      const r = x % q;
      const s = (r * numberOf(privateKey) + k * this.hashOf(data)) % q;
      // The wire has s then r, big-endian.
      if (r !== 0n && s !== 0n) return this.bytesOf(r, s).reverse();
    }
  }

  verify(publicKey: Buffer, signature: Buffer, data: Buffer): boolean {
    const { curve } = this;
    const { q } = curve;
    if ([publicKey, signature].some(({ length }) => length !== curve.bits / 4)) return false;
    const [x, y] = halvesOf(publicKey);
    const [r, s] = halvesOf(Buffer.from(signature).reverse());
    if ([r, s].some((each) => each === 0n || each >= q) || !isOnCurve(curve, { x, y }))
      return false;
    const v = inverse(this.hashOf(data), q);
    const point = sumOf(curve, [modulo(s * v, q), curve.base], [modulo(-r * v, q), { x, y }]);
    return point !== undefined && point.x % q === r;
  }

  private hashOf(data: Buffer): bigint {
    return numberOf(this.digest(data)) % this.curve.q || 1n;
  }

  private randomMultiple(): [bigint, Point] {
    const factor = numberOf(randomBytes(this.curve.bits / 4)) % this.curve.q;
    const point = sumOf(this.curve, [factor, this.curve.base]);
    return point ? [factor, point] : this.randomMultiple();
  }

  /** Each little-endian. */
  private bytesOf(...numbers: bigint[]): Buffer {
    const digits = numbers.map((each) => each.toString(16).padStart(this.curve.bits / 4, '0'));
    return Buffer.concat(digits.map((hex) => Buffer.from(hex, 'hex').reverse()));
  }
}

function numberOf(littleEndian: Buffer): bigint {
  return BigInt(`0x0${Buffer.from(littleEndian).reverse().toString('hex')}`);
}

function halvesOf(bytes: Buffer): [bigint, bigint] {
  const middle = bytes.length / 2;
  return [numberOf(bytes.subarray(0, middle)), numberOf(bytes.subarray(middle))];
}
