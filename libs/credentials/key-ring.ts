import { createCipheriv, createDecipheriv, createHash, randomBytes } from 'node:crypto';
import { readTextFile } from '../text/read-file.js';
import { UserError } from '../text/user-error.js';

const KEY_BYTES = 32;
export const IV_BYTES = 12;
export const TAG_BYTES = 16;

export interface Sealed {
  keyId: string;
  /** The IV, the ciphertext and the tag, in that order. */
  data: Buffer;
}

export class UnknownKeyError extends Error {
  constructor() {
    super('it is encrypted with a key that is not among the configured ones');
  }
}

export class BrokenSealError extends Error {
  constructor() {
    super('it fails its integrity check: it was altered, or belongs under another name');
  }
}

/** AES-256-GCM under several keys: the first encrypts, and any decrypts. */
export class KeyRing {
  readonly #keys: Map<string, Buffer>;
  readonly #current: Buffer;
  readonly currentKeyId: string;

  private constructor(current: Buffer, older: Buffer[]) {
    this.#keys = new Map([current, ...older].map((key) => [keyIdOf(key), key]));
    this.#current = current;
    this.currentKeyId = keyIdOf(current);
  }

  static generateKey(): string {
    return randomBytes(KEY_BYTES).toString('base64');
  }

  static read(path: string): KeyRing {
    return KeyRing.parse(readTextFile(path), path);
  }

  /** Reads Base64 keys separated by white space. Lines that start with `#` are comments. */
  static parse(text: string, source: string): KeyRing {
    const fix = 'Make one with "openssl rand -base64 32".';
    const words = text.replace(/^[ \t\uFEFF]*#.*$/gm, '').match(/\S+/g) ?? [];
    const [current, ...older] = words.map((word, index) => {
      if (/^[\w+/-]{43}=?$/.test(word)) return Buffer.from(word, 'base64');
      throw new UserError(`${source}: key ${index + 1} is not 32 bytes in Base64. ${fix}`);
    });
    if (!current) throw new UserError(`${source} holds no key. ${fix}`);
    return new KeyRing(current, older);
  }

  /** The keys themselves, in the form that `parse` reads. */
  reveal(): string {
    return [...this.#keys.values()].map((key) => key.toString('base64')).join(' ');
  }

  /** `context` names where the value belongs, so that it cannot be opened anywhere else. */
  seal(plaintext: Buffer, context: string): Sealed {
    const iv = randomBytes(IV_BYTES);
    const cipher = createCipheriv('aes-256-gcm', this.#current, iv).setAAD(Buffer.from(context));
    const data = Buffer.concat([iv, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
    return { keyId: this.currentKeyId, data };
  }

  open({ keyId, data }: Sealed, context: string): Buffer {
    const key = this.#keys.get(keyId);
    if (!key) throw new UnknownKeyError();
    try {
      const iv = data.subarray(0, IV_BYTES);
      const decipher = createDecipheriv('aes-256-gcm', key, iv, { authTagLength: TAG_BYTES })
        .setAAD(Buffer.from(context))
        .setAuthTag(data.subarray(-TAG_BYTES));
      return Buffer.concat([
        decipher.update(data.subarray(IV_BYTES, -TAG_BYTES)),
        decipher.final(),
      ]);
    } catch {
      throw new BrokenSealError();
    }
  }
}

function keyIdOf(key: Buffer): string {
  return createHash('sha256').update('key id').update(key).digest('hex').slice(0, 12);
}
