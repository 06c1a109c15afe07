import type { Cancel, Clock } from '../../runtime/clock.js';
import type { Logger } from '../../telemetry/logger.js';
import { StoreReadOnlyError } from '../credential-store.js';
import type { KvEngine, KvEntry } from './kv-engine.js';

const LEAST_PAUSE_MS = 200;
const RETRY_MS = 5000;

/**
 * A mount with `delete_version_after` deletes whatever is not written again, and no key can opt
 * out. So each note that this process has seen is written again at half its life.
 */
export class NoteKeeper {
  private readonly plans = new Map<string, { version: number; cancel: Cancel }>();
  private stopped = false;

  constructor(
    private readonly kv: KvEngine,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {}

  keep(key: string, { version, data, deletion }: KvEntry): void {
    if (!data || !deletion || this.plans.get(key)?.version === version) return;
    this.plan(key, version, Math.max(LEAST_PAUSE_MS, deletion.inMs - deletion.lifeMs / 2));
  }

  stop(): void {
    this.stopped = true;
    for (const { cancel } of this.plans.values()) cancel();
  }

  private plan(key: string, version: number, delayMs: number): void {
    if (this.stopped) return;
    this.plans.get(key)?.cancel();
    const cancel = this.clock.after(delayMs, () => {
      this.rewrite(key, version).catch((error: unknown) => {
        if (this.stopped) return;
        this.logger.warn({ note: key, error }, 'a note that Vault will delete was not rewritten');
        if (!(error instanceof StoreReadOnlyError)) this.plan(key, version, RETRY_MS);
      });
    });
    this.plans.set(key, { version, cancel });
  }

  private async rewrite(key: string, version: number): Promise<void> {
    const found = await this.kv.read(key);
    if (!found?.data) {
      this.plans.delete(key);
      return;
    }
    const latest =
      found.version === version ? await this.kv.write(key, found.data, version) : found;
    // With nothing written, another replica came first, and the next read shows its version.
    if (latest) this.keep(key, latest);
    else this.plan(key, version, LEAST_PAUSE_MS);
  }
}
