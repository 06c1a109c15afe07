import type { VaultApi, VaultReply, VaultRequest } from './vault-api.js';
import type { Lease } from './vault-login.js';

const REVOKE_SELF: VaultRequest = { method: 'POST', path: 'auth/token/revoke-self', body: {} };

/** A Vault token in use. */
export class VaultToken {
  /** Counted here, because Vault answers a request past the last use as it does a forbidden one. */
  usesLeft: number;
  /** Whether Vault may have counted fewer uses than we have. */
  private mayOutlastCount = false;
  private readonly requests = new Set<Promise<unknown>>();

  constructor(
    public lease: Lease,
    private readonly api: VaultApi,
  ) {
    this.usesLeft = lease.uses > 0 ? lease.uses : Infinity;
  }

  send(request: VaultRequest): Promise<VaultReply> {
    this.usesLeft -= 1;
    const reply = this.api.send(request, this.lease.token);
    const settled: Promise<unknown> = Promise.allSettled([reply]).then(([result]) => {
      // It does not count the mount look-up, nor what a quota or an outage stopped.
      const isServed = result.status === 'fulfilled' && result.value.status < 405;
      if (!isServed || request.path.startsWith('sys/')) this.mayOutlastCount = true;
      this.requests.delete(settled);
    });
    this.requests.add(settled);
    return reply;
  }

  async untilIdle(): Promise<void> {
    await Promise.all(this.requests);
  }

  /** False if it is worth trying again. Never rejects. */
  async revoke(): Promise<boolean> {
    // Vault itself revokes a token at its last use.
    const isUsedUp = this.usesLeft <= 0 && !this.mayOutlastCount;
    if (!this.lease.revocable || isUsedUp) return true;
    const reply = await this.api.send(REVOKE_SELF, this.lease.token).catch(() => undefined);
    return reply !== undefined && [204, 400, 403].includes(reply.status);
  }
}
