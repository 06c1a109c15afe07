import type { Sealed } from '../key-ring.js';

/** The keys at hand at one moment. */
export interface StoreKeys {
  currentKeyId: string;
  /** Differs whenever a record might open differently. */
  stamp: string;
  seal(plaintext: Buffer, context: string): Sealed | Promise<Sealed>;
  /** Throws `UnknownKeyError` or `BrokenSealError` when the fault is the record's. */
  open(sealed: Sealed, context: string): Buffer | Promise<Buffer>;
}

/** Where the keys of a folder of records are: in a key file, or in an HSM. */
export interface Sealer {
  keys(): StoreKeys | Promise<StoreKeys>;
  close?(): Promise<void>;
}
