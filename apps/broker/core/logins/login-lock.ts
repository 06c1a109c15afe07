import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { redisConfig } from '../../settings/config.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { LeaseRequiredError } from '../errors.js';
import type { Lease } from '../fleet/lease.js';
import { lockInStore, whileLocked } from '../fleet/store-lock.js';
import type { Purpose } from './login-budget.js';
import { openRefusals } from './refusal-history.js';
import { RefusalStore } from './refusal-store.js';

const STORE_WAIT_MS = 2000;

interface Attempt {
  lease: Lease;
  purpose: Purpose;
  /** Whether it is a scheduled retry of a refused password. */
  isRetry: () => boolean;
}

/** Keeps replicas that share no lease from passing the ceiling together. */
@Injectable()
export class LoginLock {
  constructor(
    private readonly refusalStore: RefusalStore,
    private readonly credentialStore: CredentialStoreClient,
    @Inject(redisConfig.KEY) private readonly redis: ConfigType<typeof redisConfig>,
  ) {}

  async around<T>(loginId: string, attempt: Attempt, logIn: () => Promise<T>): Promise<T> {
    const { lease, purpose, isRetry } = attempt;
    const open = openRefusals(this.refusalStore.of(loginId));
    // With no Redis configured there should be one replica, so the lock is spared until a refusal.
    if (this.redis ? !lease.isLocal : open.length === 0) return logIn();
    // Retries can wait for Redis, where a replica that could write no note also shares its count.
    if (lease.isLocal && isRetry()) throw new LeaseRequiredError();

    const taken = await this.credentialStore.callIfAvailable(STORE_WAIT_MS, async (store) => ({
      unlock: await lockInStore(store, `login-lock-${loginId}`, lease.ttlMs),
    }));
    if (!taken) {
      const isRisky = lease.isLocal && open.some(({ kind }) => kind === 'stored');
      if (isRisky && purpose === 'scheduled') throw new LeaseRequiredError();
      return logIn();
    }
    return whileLocked(taken.unlock, async () => {
      await this.refusalStore.refresh(loginId);
      return logIn().finally(() => this.refusalStore.trySave(loginId));
    });
  }
}
