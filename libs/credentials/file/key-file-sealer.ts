import { createHash } from 'node:crypto';
import type { Reloadable } from '../../config/reloader.js';
import { KeyRing } from '../key-ring.js';
import { readTextFile } from '../../text/read-file.js';
import type { Sealer, StoreKeys } from './sealer.js';

export function readKeyFile(path: string): StoreKeys {
  const text = readTextFile(path);
  const ring = KeyRing.parse(text, path);
  return {
    currentKeyId: ring.currentKeyId,
    stamp: createHash('sha256').update(text).digest('base64'),
    seal: (plaintext, context) => ring.seal(plaintext, context),
    open: (sealed, context) => ring.open(sealed, context),
  };
}

/** Reads the key file at each use, so a record under a key just added never looks damaged. */
export class KeyFileSealer implements Sealer, Reloadable {
  readonly name = 'store-key';
  readonly files: string[];
  private lastGood: StoreKeys;

  constructor(private readonly path: string) {
    this.files = [path];
    this.lastGood = readKeyFile(path);
  }

  reload(): void {
    this.lastGood = readKeyFile(this.path);
  }

  keys(): StoreKeys {
    try {
      this.reload();
    } catch {
      // The last good keys stand, and the reloader reports the file.
    }
    return this.lastGood;
  }
}
