// The package has no types. This module is all that we load.

declare module 'node-gost-crypto/lib/gostDigest.js' {
  export default class GostDigest {
    constructor(algorithm: { version: 2012; length: number });
    digest(data: ArrayBuffer): ArrayBuffer;
  }
}
