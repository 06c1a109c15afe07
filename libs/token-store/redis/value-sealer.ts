import { UnknownKeyError, type KeyRing } from '../../credentials/key-ring.js';
import { parseJsonObject } from '../../text/json.js';

const FORMAT = '1';

/** The cache keys in force, which another replica may have seen rotated before this one. */
export interface CacheKeySource {
  readonly ring: KeyRing;
  /** Looks for newer keys. Never rejects. */
  refresh(): Promise<void>;
}

/** A value, and its end of life on Redis's clock. That is sealed in, so a copy cannot outlive it. */
export interface Contents {
  value: unknown;
  until: number;
}

/** Writes `1.<key id>.<Base64url>`: AES-256-GCM, bound to the Redis key that it is stored under. */
export class ValueSealer {
  constructor(private readonly keys: CacheKeySource) {}

  seal(redisKey: string, contents: Contents): string {
    const { keyId, data } = this.keys.ring.seal(
      Buffer.from(JSON.stringify(contents)),
      contextOf(redisKey),
    );
    return `${FORMAT}.${keyId}.${data.toString('base64url')}`;
  }

  /** Absent if the text is damaged, or was sealed for another Redis key. */
  async open(redisKey: string, text: string, mayRefresh = true): Promise<Contents | undefined> {
    const [format, keyId = '', data = '', ...rest] = text.split('.');
    if (format !== FORMAT || rest.length > 0) return undefined;
    try {
      const opened = this.keys.ring.open(
        { keyId, data: Buffer.from(data, 'base64url') },
        contextOf(redisKey),
      );
      return parseJsonObject(opened) as Contents | undefined;
    } catch (error) {
      if (!(error instanceof UnknownKeyError && mayRefresh)) return undefined;
      await this.keys.refresh();
      return this.open(redisKey, text, false);
    }
  }
}

function contextOf(redisKey: string): string {
  return `redis value ${FORMAT} ${redisKey}`;
}
