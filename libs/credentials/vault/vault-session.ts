import type { Logger } from '../../telemetry/logger.js';
import { systemClock, type Cancel, type Clock } from '../../runtime/clock.js';
import { withDeadline } from '../../runtime/deadline.js';
import { StoreUnavailableError } from '../credential-store.js';
import { isRefusal, unexpected } from './vault-api.js';
import type { VaultApi, VaultReply, VaultRequest } from './vault-api.js';
import { grantedLease, LOOK_UP_SELF, type VaultLogin } from './vault-login.js';
import { VaultToken } from './vault-token.js';

const RENEW_SELF: VaultRequest = { method: 'POST', path: 'auth/token/renew-self', body: {} };
const RETRY_MS = 5000;
const POLICY_RECHECK_MS = 5 * 60_000;
const CLOSE_WITHIN_MS = 2000;

/**
 * Sends requests with a token, which it renews at half its life, replaces when it dies or is used
 * up, and revokes when it is no longer needed.
 */
export class VaultSession {
  private token?: VaultToken;
  /** Replaced, and not revoked yet. */
  private readonly replaced = new Set<VaultToken>();
  private loggingIn?: Promise<void>;
  private recovering?: Promise<void>;
  private policyRecheckAtMs = 0;
  private cancelRenewal?: Cancel;
  private closing?: Promise<void>;

  constructor(
    private readonly api: VaultApi,
    private readonly login: VaultLogin,
    private readonly clock: Clock,
    private readonly logger: Logger,
  ) {}

  /** A 403 that comes back from here is the policy's. */
  async send(request: VaultRequest): Promise<VaultReply> {
    const { reply, token } = await this.sendOnce(request);
    if (!isRefusal(reply, 403)) return reply;

    if (this.token === token && token.usesLeft > 0) {
      await (this.recovering ??= this.recover(token).finally(() => (this.recovering = undefined)));
      if (this.token === token) return reply;
    }
    return (await this.sendOnce(request)).reply;
  }

  /** A Vault that does not answer keeps the token until its lease ends. */
  close(): Promise<void> {
    this.cancelRenewal?.();
    return (this.closing ??= withDeadline(systemClock, CLOSE_WITHIN_MS, this.revokeAll())
      .catch(() => undefined)
      .finally(() => this.api.close()));
  }

  private async sendOnce(request: VaultRequest): Promise<{ reply: VaultReply; token: VaultToken }> {
    for (;;) {
      if (this.closing) throw new StoreUnavailableError('The credential store is closed.');
      const { token } = this;
      if (token && token.usesLeft > 0) return { reply: await token.send(request), token };
      await this.logIn();
    }
  }

  /** Vault answers 403 both to a dead token and to what the policy forbids. */
  private async recover(token: VaultToken): Promise<void> {
    const self = await token.send(LOOK_UP_SELF);
    if (isRefusal(self, 403)) {
      if (this.token === token) this.replace(undefined);
    } else if (self.status !== 200) {
      throw unexpected(self, 'the token look-up');
    } else if (this.clock.monotonicMs() >= this.policyRecheckAtMs) {
      // A new token may carry a policy that the role has gained. The old one stays if this fails.
      this.policyRecheckAtMs = this.clock.monotonicMs() + POLICY_RECHECK_MS;
      await this.logIn().catch(() => undefined);
    }
  }

  private async logIn(): Promise<void> {
    if (this.closing) return;
    await (this.loggingIn ??= this.login
      .logIn()
      .then((lease) => this.replace(new VaultToken(lease, this.api)))
      .finally(() => (this.loggingIn = undefined)));
  }

  private replace(token: VaultToken | undefined): void {
    if (this.token) this.replaced.add(this.token);
    this.token = token;
    this.planRenewal();
  }

  /** Vault has just answered, so this is also the time to revoke what an outage left. */
  private planRenewal(): void {
    this.cancelRenewal?.();
    const seconds = this.token?.lease.seconds ?? 0;
    if (seconds > 0) this.renewAfter((seconds * 1000) / 2);
    for (const old of this.replaced) void this.revoke(old);
  }

  private async revoke(old: VaultToken): Promise<void> {
    await old.untilIdle();
    if (await old.revoke()) this.replaced.delete(old);
  }

  private async revokeAll(): Promise<void> {
    await this.loggingIn?.catch(() => undefined);
    const tokens = [...this.replaced, ...(this.token ? [this.token] : [])];
    await Promise.all(tokens.map((token) => token.revoke()));
  }

  private renewAfter(delayMs: number): void {
    this.cancelRenewal?.();
    if (this.closing) return;
    this.cancelRenewal = this.clock.after(delayMs, () => {
      this.renew().catch((error: unknown) => {
        if (this.closing) return;
        this.logger.warn({ error }, 'the Vault token was not renewed');
        this.renewAfter(RETRY_MS);
      });
    });
  }

  private async renew(): Promise<void> {
    const { token } = this;
    // With no token there is nothing to keep alive: the next request logs in.
    if (!token || token.usesLeft <= 0) return;
    if (token.lease.renewable) {
      const reply = await token.send(RENEW_SELF);
      if (this.token !== token) return;
      const renewed = grantedLease(reply);
      if (!renewed && !isRefusal(reply, 400, 403)) throw unexpected(reply, 'the token renewal');
      // A shorter lease means that the token is near its maximum life.
      if (renewed && renewed.seconds >= token.lease.seconds) {
        token.lease = { ...token.lease, seconds: renewed.seconds };
        this.planRenewal();
        return;
      }
    }
    await this.logIn();
  }
}
