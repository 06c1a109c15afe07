import { Injectable } from '@nestjs/common';
import type { Credentials } from '#libs/credentials/credentials.js';
import type { Step } from '#libs/moex/step-failure.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import { loginKeyOf } from '../logins/refusal-history.js';
import { TokenIssuer, type Issuance } from '../renewal/token-issuer.js';
import { RenewalRecorder } from '../renewal/renewal-recorder.js';
import type { AccountLease } from '../accounts/shared-accounts.js';

export interface Candidate {
  id: string;
  credentials: Credentials;
  requestId: string;
  held: AccountLease;
}

/** Proves credentials by a full renewal. MOEX may cancel an old token as it issues each new one. */
@Injectable()
export class PreCheck {
  constructor(
    private readonly registry: AccountRegistry,
    private readonly issuer: TokenIssuer,
    private readonly recorder: RenewalRecorder,
  ) {}

  /** Calls `save` once every scope has a token. */
  async prove(candidate: Candidate, save: () => Promise<void>): Promise<void> {
    const { id, credentials, requestId, held } = candidate;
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
          credentials,
          scope,
          requestId,
          purpose,
          lease: held.lease,
          onStep,
        } as const;
        const issue = await this.issuer.issue(order);
        isGuess = false;
        if (this.serve(candidate, issue)) await held.push();
        else unserved.push(issue);
      }
      await save();
    } finally {
      onStep(undefined);
      for (const issue of unserved) if (!this.serve(candidate, issue)) this.doubt(candidate, issue);
    }
  }

  /** False if the account, as it is stored now, cannot use the token. */
  private serve({ id, requestId }: Candidate, issue: Issuance): boolean {
    const account = this.registry.find(id);
    const { holder, scope } = issue.token;
    if (account?.holder !== holder || !account.scopes.includes(scope)) return false;
    this.recorder.succeeded(account, issue, requestId);
    return true;
  }

  /** Has the token renewed that this one, of the same user, may have cancelled. */
  private doubt({ id, credentials, requestId }: Candidate, { token }: Issuance): void {
    const account = this.registry.find(id);
    const served = account?.token(token.scope);
    if (served && account?.loginKey?.loginId === loginKeyOf(credentials).loginId)
      account.requestRenewal(served, requestId);
  }
}
