import { Injectable } from '@nestjs/common';
import type { Credentials } from '#libs/credentials/credentials.js';
import type { Step } from '#libs/moex/step-failure.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import type { Leased } from '../fleet/replicated-state.js';
import { loginKeyOf } from '../logins/refusal-history.js';
import type { Issuance } from '../renewal/issuance.js';
import { RenewalRecorder } from '../renewal/renewal-recorder.js';
import { Renewer } from '../renewal/renewer.js';

export interface Candidate {
  id: string;
  credentials: Credentials;
  requestId: string;
  leased: Leased;
}

/** Proves credentials by a full renewal. MOEX may cancel an old token as it issues each new one. */
@Injectable()
export class PreCheck {
  constructor(
    private readonly registry: AccountRegistry,
    private readonly renewer: Renewer,
    private readonly recorder: RenewalRecorder,
  ) {}

  /** Calls `save` once every scope has a token. */
  async prove(candidate: Candidate, save: () => Promise<void>): Promise<void> {
    const { id, credentials, requestId, leased } = candidate;
    const account = this.registry.find(id);
    const onStep = (step?: Step): void => {
      if (account) account.step = step;
    };
    // The stored password is no guess: it keeps to its own budget, as does one that just worked.
    let isGuess = account?.loginKey?.passwordId !== loginKeyOf(credentials).passwordId;
    const unserved: Issuance[] = [];
    try {
      for (const scope of credentials.scopes) {
        const purpose = isGuess ? 'check' : 'scheduled';
        const order = {
          account,
          credentials,
          scope,
          requestId,
          purpose,
          lease: leased.lease,
          onStep,
        } as const;
        const issuance = await this.renewer.issue(order);
        isGuess = false;
        if (this.serve(candidate, issuance)) await leased.push();
        else unserved.push(issuance);
      }
      await save();
    } finally {
      onStep(undefined);
      for (const issuance of unserved)
        if (!this.serve(candidate, issuance)) this.replaceServed(candidate, issuance);
    }
  }

  /** False if the account, as it is stored now, cannot use the token. */
  private serve({ id, requestId }: Candidate, issuance: Issuance): boolean {
    const account = this.registry.find(id);
    const { holder, scope } = issuance.token;
    if (account?.holder !== holder || !account.scopes.includes(scope)) return false;
    this.recorder.succeeded(account, issuance, requestId);
    return true;
  }

  /** Has the token renewed that this one, of the same user, may have cancelled. */
  private replaceServed({ id, credentials, requestId }: Candidate, { token }: Issuance): void {
    const account = this.registry.find(id);
    const served = account?.token(token.scope);
    if (served && account?.loginKey?.loginId === loginKeyOf(credentials).loginId)
      account.requestRenewal(served, requestId);
  }
}
