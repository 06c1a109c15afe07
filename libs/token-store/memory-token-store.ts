import type { Clock } from '../runtime/clock.js';
import type { Entry, LeaseHandle, TokenStore } from './token-store.js';

/** The default, for one replica: nothing outlives the process, and there is nobody to tell. */
export class MemoryTokenStore implements TokenStore {
  readonly available = true;
  readonly damagedValues = 0;
  private readonly entries = new Map<string, Entry>();
  private readonly leases = new Map<string, { validUntilMs: number }>();

  constructor(private readonly clock: Clock) {}

  epochMs(): number {
    return this.clock.epochMs();
  }

  read(subject: string, names: string[]): Promise<Map<string, Entry>> {
    const found = new Map<string, Entry>();
    for (const name of names) {
      const entry = this.entries.get(keyOf(subject, name));
      if (entry && this.isLive(entry)) found.set(name, entry);
    }
    return Promise.resolve(found);
  }

  lease(subject: string, ttlMs: number): Promise<LeaseHandle | undefined> {
    const held = this.leases.get(subject);
    if (held && this.isLive(held)) return Promise.resolve(undefined);

    const mine = { validUntilMs: this.clock.monotonicMs() + ttlMs };
    this.leases.set(subject, mine);
    const ifHeld = (act: () => unknown): Promise<boolean> => {
      const isHeld = this.leases.get(subject) === mine && this.isLive(mine);
      if (isHeld) act();
      return Promise.resolve(isHeld);
    };
    return Promise.resolve({
      extend: () => ifHeld(() => (mine.validUntilMs = this.clock.monotonicMs() + ttlMs)),
      write: (entries) =>
        ifHeld(() =>
          entries.forEach((entry, name) => this.entries.set(keyOf(subject, name), entry)),
        ),
      release: async () => {
        await ifHeld(() => this.leases.delete(subject));
      },
    });
  }

  voidLease(subject: string): Promise<void> {
    this.leases.delete(subject);
    return Promise.resolve();
  }

  erase(subject: string, names: string[]): Promise<void> {
    for (const name of names) this.entries.delete(keyOf(subject, name));
    return Promise.resolve();
  }

  announce(): void {}

  listen(): void {}

  close(): void {}

  private isLive({ validUntilMs }: { validUntilMs: number }): boolean {
    return validUntilMs > this.clock.monotonicMs();
  }
}

function keyOf(subject: string, name: string): string {
  return JSON.stringify([subject, name]);
}
