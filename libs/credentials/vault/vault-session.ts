import type { Logger } from '../../telemetry/logger.js';
import type { Cancel, Clock } from '../../runtime/clock.js';
import { StoreUnavailableError } from '../credential-store.js';
import { isRefusal, unexpected } from './vault-api.js';
import type { VaultApi, VaultReply, VaultRequest } from './vault-api.js';
import { grantedLease, LOOK_UP_SELF, type Lease, type VaultLogin } from './vault-login.js';

const RENEW_SELF: VaultRequest = { method: 'POST', path: 'auth/token/renew-self', body: {} };
const RETRY_MS = 5000;
const POLICY_RECHECK_MS = 5 * 60_000;

/** Sends requests with a token, which it renews at half its life and replaces when it dies. */
export class VaultSession {
  private lease?: Lease;
  private loggingIn?: Promise<Lease>;
  private recovering?: Promise<void>;
  private policyRecheckAtMs = 0;
  private cancelRenewal?: Cancel;
  private closed = false;

  constructor(
    private readonly api: VaultApi,
    private readonly login: VaultLogin,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {}

  /** A 403 that comes back from here is the policy's. */
  async send(request: VaultRequest): Promise<VaultReply> {
    if (this.closed) throw new StoreUnavailableError('The credential store is closed.');
    const { token } = this.lease ?? (await this.logIn());
    const reply = await this.api.send(request, token);
    if (!isRefusal(reply, 403)) return reply;

    if (this.lease?.token === token) {
      await (this.recovering ??= this.recover(token).finally(() => (this.recovering = undefined)));
    }
    const fresh = this.lease ?? (await this.logIn());
    return fresh.token === token ? reply : this.api.send(request, fresh.token);
  }

  close(): void {
    this.closed = true;
    this.cancelRenewal?.();
    this.api.close();
  }

  /** Vault answers 403 both to a dead token and to what the policy forbids. */
  private async recover(token: string): Promise<void> {
    const self = await this.api.send(LOOK_UP_SELF, token);
    if (isRefusal(self, 403)) {
      if (this.lease?.token === token) this.lease = undefined;
    } else if (self.status !== 200) {
      throw unexpected(self, 'the token look-up');
    } else if (this.clock.monotonicMs() >= this.policyRecheckAtMs) {
      // A new token may carry a policy that the role has gained. The old one stays if this fails.
      this.policyRecheckAtMs = this.clock.monotonicMs() + POLICY_RECHECK_MS;
      await this.logIn().catch(() => undefined);
    }
  }

  private logIn(): Promise<Lease> {
    return (this.loggingIn ??= this.login
      .logIn()
      .then((lease) => this.adopt(lease))
      .finally(() => (this.loggingIn = undefined)));
  }

  private adopt(lease: Lease): Lease {
    this.lease = lease;
    this.cancelRenewal?.();
    if (lease.seconds > 0) this.renewAfter((lease.seconds * 1000) / 2);
    return lease;
  }

  private renewAfter(delayMs: number): void {
    this.cancelRenewal?.();
    if (this.closed) return;
    this.cancelRenewal = this.clock.after(delayMs, () => {
      this.renew().catch((error: unknown) => {
        if (this.closed) return;
        this.logger.warn({ error }, 'the Vault token was not renewed');
        this.renewAfter(RETRY_MS);
      });
    });
  }

  private async renew(): Promise<void> {
    const { lease } = this;
    // With no token there is nothing to keep alive: the next request logs in.
    if (!lease) return;
    if (lease.renewable) {
      const reply = await this.api.send(RENEW_SELF, lease.token);
      if (this.lease !== lease) return;
      const renewed = grantedLease(reply);
      if (!renewed && !isRefusal(reply, 400, 403)) throw unexpected(reply, 'the token renewal');
      // A shorter lease means that the token is near its maximum life.
      if (renewed && renewed.seconds >= lease.seconds) {
        this.adopt({ ...renewed, token: lease.token });
        return;
      }
    }
    await this.logIn();
  }
}
