import type { Clock } from '../../runtime/clock.js';
import type { KvEntry } from './kv-engine.js';

// Not for ever: "vault kv metadata delete" rightly takes a key's versions back to the start.
const STANDBY_LAG_MS = 5000;

/** What this process has just written, which a standby node may not show yet. */
export class RecentWrites {
  private readonly writes = new Map<string, { entry: KvEntry; untilMs: number }>();

  constructor(private readonly clock: Clock) {}

  add(key: string, entry: KvEntry): void {
    this.writes.delete(key);
    this.writes.set(key, { entry, untilMs: this.clock.monotonicMs() + STANDBY_LAG_MS });
  }

  newest(key: string, read: KvEntry | undefined): KvEntry | undefined {
    this.forgetOld();
    const written = this.writes.get(key)?.entry;
    return written && written.version > (read?.version ?? 0) ? written : read;
  }

  namesIn(folder: string): string[] {
    this.forgetOld();
    return [...this.writes.keys()]
      .filter((key) => key.slice(0, key.lastIndexOf('/')) === folder)
      .map((key) => key.slice(folder.length + 1));
  }

  private forgetOld(): void {
    for (const [key, { untilMs }] of this.writes) {
      if (untilMs > this.clock.monotonicMs()) return;
      this.writes.delete(key);
    }
  }
}
