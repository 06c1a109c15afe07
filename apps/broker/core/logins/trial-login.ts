import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import type { Credentials } from '#libs/credentials/credentials.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { loginBudgetConfig, renewalConfig } from '../../settings/config.js';
import { LeaseRequiredError, LoginBudgetError } from '../errors.js';
import { TOKEN_STORE } from '../injection-tokens.js';
import { LoginAttempts } from './login-attempts.js';
import { loginKeyOf, type LoginKey } from './refusal-history.js';
import { RefusalStore } from './refusal-store.js';

/** One login for a diagnosis. It is counted like the broker's own, and is never a retry. */
@Injectable()
export class TrialLogin {
  constructor(
    private readonly moex: MoexClient,
    private readonly loginAttempts: LoginAttempts,
    private readonly refusalStore: RefusalStore,
    @Inject(loginBudgetConfig.KEY)
    private readonly loginBudget: ConfigType<typeof loginBudgetConfig>,
    @Inject(renewalConfig.KEY) private readonly renewal: ConfigType<typeof renewalConfig>,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
  ) {}

  isBlocked(key: LoginKey): boolean {
    return this.loginAttempts.blockOn(key) !== undefined;
  }

  /** Returns the Passport token. */
  async logIn(credentials: Credentials): Promise<string> {
    const key = loginKeyOf(credentials);
    // The broker goes on without a store that is slow. A diagnosis can wait, and so it must.
    await this.refusalStore.load([key.loginId]);
    try {
      return await this.loginAttempts.attempt(
        key,
        'scheduled',
        this.renewal.leaseSeconds * 1000,
        () => {
          const open = this.refusalStore.of(key.loginId).filter(({ state }) => state === 'open');
          // The budget would allow a retry that is due, but those are the broker's to spend.
          if (this.isBlocked(key) || open.length >= this.loginBudget.ceiling)
            throw new LoginBudgetError(Infinity);
          if (!this.store.available) throw new LeaseRequiredError();
          return this.moex.logIn(credentials);
        },
      );
    } finally {
      await this.refusalStore.save(key.loginId).catch(() => undefined);
    }
  }
}
