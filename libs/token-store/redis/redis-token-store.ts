import { randomUUID } from 'node:crypto';
import type { Marks } from '../../credentials/credential-store.js';
import type { Entry, LeaseHandle, StoreListener, TokenStore } from '../token-store.js';
import { RedisLink, type LinkParts } from './redis-link.js';
import type { RedisSettings } from './redis-settings.js';
import { ValueSealer, type CacheKeySource } from './value-sealer.js';

/**
 * Ends of life travel on Redis's clock, never on a replica's wall clock. Each conversion assumes
 * the worst about when Redis read its clock, so delay can shorten a life and never lengthen it.
 */
export class RedisTokenStore implements TokenStore {
  damagedValues = 0;
  readonly marks: Marks = {
    read: async (name) => {
      const found = await this.link.run('read', [this.settings.keyPrefix + name]);
      return (found as [number, string | null])[1] ?? undefined;
    },
    write: async (name, text, lifeMs) => {
      await this.link.run('mark', [this.settings.keyPrefix + name], [text, lifeMs]);
    },
  };
  private readonly link: RedisLink;
  private readonly sealer: ValueSealer;

  private constructor(
    private readonly settings: RedisSettings,
    keys: CacheKeySource,
    private readonly parts: LinkParts,
  ) {
    this.link = new RedisLink(settings, parts);
    this.sealer = new ValueSealer(keys);
  }

  /** Succeeds even while Redis is down, and keeps trying to reach it. */
  static async open(
    settings: RedisSettings,
    keys: CacheKeySource,
    parts: LinkParts,
  ): Promise<RedisTokenStore> {
    const store = new RedisTokenStore(settings, keys, parts);
    await store.link.start();
    return store;
  }

  get available(): boolean {
    return this.link.lastError === undefined;
  }

  get lastError(): string | undefined {
    return this.link.lastError;
  }

  epochMs(): number {
    const { clock } = this.parts;
    const { clockOffsetMs } = this.link;
    return clockOffsetMs === undefined
      ? clock.epochMs()
      : Math.floor(clock.monotonicMs() + clockOffsetMs);
  }

  async read(subject: string, names: string[], onDamage?: () => void): Promise<Map<string, Entry>> {
    const askedAtMs = this.parts.clock.monotonicMs();
    const keys = names.map((name) => this.entryKey(subject, name));
    const [redisNowMs, ...texts] = (await this.link.run('read', keys)) as [
      number,
      ...(string | null)[],
    ];

    const entries = new Map<string, Entry>();
    for (const [index, name] of names.entries()) {
      const text = texts[index];
      if (typeof text !== 'string') continue;
      const key = this.entryKey(subject, name);
      const contents = await this.sealer.open(key, text);
      if (!contents) {
        this.damagedValues += 1;
        this.parts.logger.warn({ key }, 'a damaged redis value is ignored');
        onDamage?.();
      } else if (contents.until > redisNowMs) {
        // Less the millisecond that Redis's time was rounded down by.
        entries.set(name, {
          value: contents.value,
          validUntilMs: askedAtMs + contents.until - redisNowMs - 1,
        });
      }
    }
    return entries;
  }

  async lease(subject: string, ttlMs: number): Promise<LeaseHandle | undefined> {
    const leaseKey = this.leaseKey(subject);
    const owner = randomUUID();
    const terms = [owner, Math.ceil(ttlMs)];
    const redisNowMs = (await this.link.run('acquire', [leaseKey], terms)) as number;
    if (redisNowMs === 0) return undefined;

    const offsetMs = redisNowMs - this.parts.clock.monotonicMs();
    const write = async (entries: Map<string, Entry>): Promise<boolean> => {
      const keys = [leaseKey];
      const args: (string | number)[] = [owner];
      for (const [name, { value, validUntilMs }] of entries) {
        const key = this.entryKey(subject, name);
        const until = Math.floor(validUntilMs + offsetMs);
        keys.push(key);
        args.push(this.sealer.seal(key, { value, until }), until);
      }
      return (await this.link.run('write', keys, args)) === 1;
    };
    return {
      write,
      extend: async () => (await this.link.run('extend', [leaseKey], terms)) === 1,
      release: async () => {
        await this.link.run('release', [leaseKey], [owner]);
      },
    };
  }

  async voidLease(subject: string): Promise<void> {
    await this.link.run('erase', [this.leaseKey(subject)]);
  }

  async erase(subject: string, names: string[]): Promise<void> {
    const keys = names.map((name) => this.entryKey(subject, name));
    await this.link.run('erase', keys);
  }

  announce(message: string): void {
    this.link.announce(message);
  }

  listen(listener: StoreListener): void {
    this.link.listener = listener;
  }

  close(): void {
    this.link.close();
  }

  private subjectKey(subject: string): string {
    return `${this.settings.keyPrefix}{${escapeKeyPart(subject)}}`;
  }

  private leaseKey(subject: string): string {
    return `${this.subjectKey(subject)}:lease`;
  }

  private entryKey(subject: string, name: string): string {
    return `${this.subjectKey(subject)}:v:${escapeKeyPart(name)}`;
  }
}

/** Keeps a user's braces and wildcards from meaning anything to Redis. */
function escapeKeyPart(part: string): string {
  return encodeURIComponent(part).replaceAll('%3A', ':').replaceAll('*', '%2A');
}
