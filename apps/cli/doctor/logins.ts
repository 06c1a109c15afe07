import {
  StoreReadOnlyError,
  StoreUnavailableError,
  type CredentialStore,
} from '#libs/credentials/credential-store.js';
import { describeAnswer, PassportRefusal } from '#libs/moex/passport.js';
import { StepFailure } from '#libs/moex/step-failure.js';

import {
  LeaseUnavailableError,
  lockInStore,
  LoginBudgetError,
  loginKeyOf,
  RefusingEveryoneError,
  whileLocked,
  type Block,
  type BrokerSettings,
  type Diagnostics,
} from '../../broker/index.js';
import { fail, ok, skip, warn, type Verdict } from './finding.js';
import type { UsableAccount } from './store-checks.js';

const LOCK_NOTE = 'doctor-turn';
const STORE_ALLOWANCE_MS = 30_000;
const WRONG_URL = [0, 404, 405];
const REMEDY =
  'Store the right password with "accounts rotate", or, if it is right, run "accounts renew".';

export interface Login {
  verdict: Verdict;
  passportToken?: string;
}

/** Doctor's way to Passport: the broker's own login, once a user, and never a retry. */
export class Logins {
  private readonly made = new Map<string, Login & UsableAccount>();

  constructor(
    private readonly settings: BrokerSettings,
    private readonly store: CredentialStore,
    private readonly core: Diagnostics,
  ) {}

  async logIn(account: UsableAccount): Promise<Login> {
    const key = loginKeyOf(account.credentials);
    const earlier = this.made.get(key.loginId);
    if (earlier) return sharedLogin(earlier, account);
    const { trialLogin, tokenStore } = this.core;
    if (!tokenStore.available)
      return { verdict: uncounted('Redis holds the count, and is away. Bring it back.') };

    if (await trialLogin.isPaused(account.id))
      return { verdict: skip('account_paused', 'The account is paused, so it makes no login.') };

    const login: Login = await this.attempt(() => trialLogin.logIn(account.credentials)).then(
      (passportToken) => ({ verdict: ok('Passport accepts the password.'), passportToken }),
      (error: unknown) => ({ verdict: verdictOn(error, trialLogin.blockOn(key)) }),
    );
    // A block is on one password, and another account may hold the right one.
    if (login.verdict.code !== 'account_blocked')
      this.made.set(key.loginId, { ...account, ...login });
    return login;
  }

  private async attempt(logIn: () => Promise<string>): Promise<string> {
    const { redis, moex } = this.settings;
    const longestMs = moex.timeoutSeconds * 1000 + STORE_ALLOWANCE_MS;
    return redis
      ? logIn()
      : whileLocked(await lockInStore(this.store, LOCK_NOTE, longestMs), logIn);
  }
}

function sharedLogin(earlier: Login & UsableAccount, { credentials }: UsableAccount): Login {
  const { id, passportToken } = earlier;
  if (credentials.password !== earlier.credentials.password) {
    const detail = `Not tried: ${id} has the same login with another password`;
    return {
      verdict: passportToken
        ? fail('passwords_differ', `${detail}, which works. Store it with "accounts rotate".`)
        : warn('passwords_differ', `${detail}. Make them agree with "accounts rotate".`),
    };
  }
  return passportToken
    ? { verdict: ok(`It shares the login of ${id}.`), passportToken }
    : { verdict: skip('login_shared', `It shares the login of ${id}, which is not tried twice.`) };
}

function verdictOn(error: unknown, block?: Block): Verdict {
  if (error instanceof RefusingEveryoneError) return fail(error.code, error.message);
  if (error instanceof PassportRefusal && block?.isInDoubt && error.reply.status !== 401) {
    const answer = describeAnswer(error.reply.status);
    const code = WRONG_URL.includes(error.reply.status) ? 'passport_malformed' : error.code;
    return fail(
      code,
      `Passport answered ${answer}. Check its URL, moex.passportUrl: a request without credentials gets the ` +
        'same answer. It may also be refusing everyone, or this password. The attempt is counted, ' +
        `and the account is blocked until that answer changes. ${REMEDY}`,
    );
  }
  if (error instanceof StepFailure) {
    const advice = {
      refused: ` The account is now blocked, to keep the user from being locked out. ${REMEDY}`,
      passing: ' Check moex.passportUrl, moex.ca and moex.proxy, or try again later.',
      malformed: '',
    };
    return fail(error.code, error.message + advice[error.kind]);
  }
  if (error instanceof LoginBudgetError) {
    return block?.refusals
      ? fail('account_blocked', `Not tried: Passport has refused this password before. ${REMEDY}`)
      : fail(
          'login_budget_spent',
          'Not tried: Passport has refused other passwords for this login too often. Stop what ' +
            'sends them, then run "accounts renew --force".',
        );
  }
  if (error instanceof LeaseUnavailableError) {
    return warn('login_busy', 'Not tried: another doctor or a broker is logging in. Run it again.');
  }
  if (error instanceof StoreReadOnlyError) {
    return uncounted(
      'There is no Redis, and the store is read-only. Let doctor write to it, or use "accounts renew".',
    );
  }
  if (error instanceof StoreUnavailableError) return uncounted(error.message);
  throw error;
}

function uncounted(cause: string): Verdict {
  return warn('login_uncounted', `Not tried, since a refusal could not be counted. ${cause}`);
}
