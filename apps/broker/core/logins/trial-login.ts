import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import type { Credentials } from '#libs/credentials/credentials.js';
import { MoexClient } from '#libs/moex/moex-client.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { loginBudgetConfig, renewalConfig } from '../../settings/config.js';
import { Pauses } from '../accounts/pauses.js';
import { LeaseRequiredError, LoginBudgetError } from '../errors.js';
import { TOKEN_STORE } from '../injection-tokens.js';
import { ControlAnswers } from './control-answers.js';
import { LoginAttempts, type Block } from './login-attempts.js';
import { PassportControl } from './passport-control.js';
import { loginKeyOf, openRefusals, type LoginKey } from './refusal-history.js';
import { RefusalStore } from './refusal-store.js';

/** One login for a diagnosis. It is counted like the broker's own, and is never a retry. */
@Injectable()
export class TrialLogin {
  constructor(
    private readonly moex: MoexClient,
    private readonly loginAttempts: LoginAttempts,
    private readonly refusalStore: RefusalStore,
    private readonly pauses: Pauses,
    private readonly control: PassportControl,
    private readonly controlAnswers: ControlAnswers,
    @Inject(loginBudgetConfig.KEY)
    private readonly loginBudget: ConfigType<typeof loginBudgetConfig>,
    @Inject(renewalConfig.KEY) private readonly renewal: ConfigType<typeof renewalConfig>,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
  ) {}

  blockOn(key: LoginKey): Block | undefined {
    return this.loginAttempts.blockOn(key);
  }

  async isPaused(account: string): Promise<boolean> {
    await this.pauses.refresh(this.pauses.id);
    await this.pauses.pull(this.pauses.id);
    return this.pauses.on(account) !== undefined;
  }

  /** Returns the Passport token. */
  async logIn(credentials: Credentials): Promise<string> {
    const key = loginKeyOf(credentials);
    // The broker goes on without a store that is slow. A diagnosis can wait, and so it must.
    await this.refusalStore.load([key.loginId]);
    await this.controlAnswers.load([this.controlAnswers.id]);
    if (this.blockOn(key)?.isInDoubt) await this.control.ask();
    try {
      return await this.loginAttempts.attempt(
        key,
        'scheduled',
        this.renewal.leaseSeconds * 1000,
        () => {
          const open = openRefusals(this.refusalStore.of(key.loginId));
          // The budget would allow a retry that is due, but those are the broker's to spend.
          if (this.blockOn(key) || open.length >= this.loginBudget.ceiling)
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
