import {
  StoreReadOnlyError,
  StoreUnavailableError,
  VersionConflictError,
  type CredentialStore,
} from '#libs/credentials/credential-store.js';
import type { Clock } from '#libs/runtime/clock.js';
import { DeadlineError, withDeadline } from '#libs/runtime/deadline.js';
import type { Logger } from '#libs/telemetry/logger.js';
import { messageOf } from '#libs/text/user-error.js';

type StoreCall<T> = (store: CredentialStore) => Promise<T>;

/** The broker's way to the credential store. It keeps the store's health, and keeps outages cheap. */
export class CredentialStoreClient {
  /** Why the last call failed, if it did. */
  lastError?: string;
  private overdueCalls = 0;
  private isUnchecked = false;

  constructor(
    private readonly store: CredentialStore,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {}

  get isAvailable(): boolean {
    return this.lastError === undefined && this.overdueCalls === 0;
  }

  /** Until `check` has passed, every other call fails, so nothing touches what may be the wrong store. */
  async open(check: StoreCall<void>): Promise<void> {
    this.isUnchecked = true;
    await this.run(check);
    this.isUnchecked = false;
  }

  /** A call whose answer is needed. It throws what the store throws. */
  async call<T>(call: StoreCall<T>): Promise<T> {
    if (!this.isUnchecked) return this.run(call);
    throw new StoreUnavailableError(this.lastError ?? 'The credential store has not answered yet.');
  }

  /** Absent for a store that lists whole records at no more cost. */
  async listIds(): Promise<string[] | undefined> {
    const listIds = this.store.listIds?.bind(this.store);
    return listIds && this.call(listIds);
  }

  /** A call that a renewal can do without: skipped during an outage, and not waited for long. */
  async callIfAvailable<T>(waitMs: number, call: StoreCall<T>): Promise<T | undefined> {
    return this.isAvailable ? this.callWithin(waitMs, call) : undefined;
  }

  /** A call that is worth a try even during an outage, but not a long wait. */
  async callWithin<T>(waitMs: number, call: StoreCall<T>): Promise<T | undefined> {
    const answer = this.call(call);
    try {
      return await withDeadline(this.clock, waitMs, answer);
    } catch (error) {
      if (error instanceof DeadlineError) {
        this.overdueCalls += 1;
        void Promise.allSettled([answer]).then(() => (this.overdueCalls -= 1));
      }
      return undefined;
    }
  }

  private async run<T>(call: StoreCall<T>): Promise<T> {
    try {
      const answer = await call(this.store);
      this.setLastError(undefined);
      return answer;
    } catch (error) {
      const answered = error instanceof VersionConflictError || error instanceof StoreReadOnlyError;
      if (!answered) this.setLastError(messageOf(error));
      throw error;
    }
  }

  private setLastError(lastError: string | undefined): void {
    if (lastError === this.lastError) return;
    this.lastError = lastError;
    if (lastError === undefined) this.logger.info('credential store is available');
    else this.logger.warn({ cause: lastError }, 'credential store is unavailable');
  }
}
