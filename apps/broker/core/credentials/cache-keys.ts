import { loadCacheKeys } from '#libs/credentials/cache-keys.js';
import type { KeyRing } from '#libs/credentials/key-ring.js';
import type { Clock } from '#libs/runtime/clock.js';
import type { CacheKeySource } from '#libs/token-store/redis/value-sealer.js';
import type { CredentialStoreClient } from './credential-store-client.js';

const REFRESH_WAIT_MS = 1000;
// A Redis full of foreign values must not become a flood of reads from the store.
const REFRESH_PAUSE_MS = 250;

/** The keys that encrypt Redis values, kept up with rotations in the credential store. */
export class CacheKeys implements CacheKeySource {
  /** Set at start, before any value is read or written. */
  ring!: KeyRing;
  private refreshing = Promise.resolve();
  private refreshedAtMs = -Infinity;

  constructor(
    private readonly credentialStore: CredentialStoreClient,
    private readonly clock: Clock,
  ) {}

  refresh(): Promise<void> {
    if (this.clock.monotonicMs() - this.refreshedAtMs >= REFRESH_PAUSE_MS) {
      this.refreshedAtMs = this.clock.monotonicMs();
      this.refreshing = this.credentialStore
        .callIfAvailable(REFRESH_WAIT_MS, loadCacheKeys)
        .then((ring) => void (this.ring = ring ?? this.ring));
    }
    return this.refreshing;
  }
}
