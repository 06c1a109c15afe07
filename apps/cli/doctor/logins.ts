import { StoreReadOnlyError, StoreUnavailableError } from '#libs/credentials/credential-store.js';
import type { CredentialStore } from '#libs/credentials/credential-store.js';
import { createLogger } from '#libs/telemetry/logger.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import { systemClock as clock } from '#libs/runtime/clock.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import type { BrokerSettings } from '../../broker/settings/broker-settings.js';
import { CredentialStoreClient } from '../../broker/core/credentials/credential-store-client.js';
import { LeaseUnavailableError } from '../../broker/core/fleet/lease.js';
import { Leases } from '../../broker/core/fleet/leases.js';
import { loginKeyOf, type LoginKey } from '../../broker/core/logins/refusal-history.js';
import { RefusalStore } from '../../broker/core/logins/refusal-store.js';
import { LoginBudgetError, LoginAttempts } from '../../broker/core/logins/login-attempts.js';
import { mergeIntoNote, readRefusalNote } from '../../broker/core/logins/refusal-note.js';
import { fail, ok, skip, warn, type Verdict } from './finding.js';
import { withStoreLock } from './store-lock.js';
import type { UsableAccount } from './store-checks.js';

const STORE_ALLOWANCE_MS = 30_000;
const REMEDY =
  'Store the right password with "accounts rotate", or, if it is right, run "accounts renew".';

export interface Login {
  verdict: Verdict;
  passportToken?: string;
}

interface Budget {
  refusalStore: RefusalStore;
  guard: LoginAttempts;
  shared: TokenStore;
}

/** Doctor's way to Passport: the broker's own guard, once a user, and never a retry. */
export class Logins {
  private readonly made = new Map<string, Login & UsableAccount>();
  private readonly budget?: Budget;

  constructor(
    private readonly settings: BrokerSettings,
    private readonly store: CredentialStore,
    shared: TokenStore | undefined,
  ) {
    if (!shared) return;
    const credentialStore = new CredentialStoreClient(store, clock, createLogger('silent'));
    const refusalStore = new RefusalStore(
      new Leases(shared, clock),
      credentialStore,
      shared,
      clock,
    );
    this.budget = {
      refusalStore,
      shared,
      guard: new LoginAttempts(refusalStore, settings, shared),
    };
  }

  async logIn(account: UsableAccount, call: () => Promise<string>): Promise<Login> {
    const key = loginKeyOf(account.credentials);
    const earlier = this.made.get(key.loginId);
    if (earlier) return sharedLogin(earlier, account);
    const { budget } = this;
    if (!budget) return { verdict: uncounted('Redis holds the count, and is away. Mend it.') };

    const login: Login = await this.attempt(key, budget, call).then(
      (passportToken) => ({ verdict: ok('Passport accepts the password.'), passportToken }),
      (error: unknown) => ({ verdict: verdictOn(error, budget.guard.blockOn(key) !== undefined) }),
    );
    // A block is on one password, and another account may hold the right one.
    if (login.verdict.code !== 'account_blocked')
      this.made.set(key.loginId, { ...account, ...login });
    return login;
  }

  private attempt(key: LoginKey, budget: Budget, call: () => Promise<string>): Promise<string> {
    const { redis, moex, renewal, loginBudget } = this.settings;
    const { refusalStore, guard, shared } = budget;
    const { loginId } = key;
    const guarded = async (): Promise<string> => {
      // The broker goes on without a store that is slow. Doctor can wait, and so it must.
      refusalStore.record(loginId, (await readRefusalNote(this.store, loginId)).noted);
      try {
        return await guard.attempt(key, 'scheduled', renewal.leaseSeconds * 1000, () => {
          const open = refusalStore.of(loginId).filter(({ state }) => state === 'open');
          // The guard would allow a retry that is due, but those are the broker's to spend.
          if (guard.blockOn(key) || open.length >= loginBudget.ceiling)
            throw new LoginBudgetError(Infinity);
          if (!shared.available) throw new LeaseUnavailableError('Redis was lost');
          return call();
        });
      } finally {
        await mergeIntoNote(this.store, loginId, refusalStore.of(loginId)).catch(() => undefined);
      }
    };
    const turnMs = moex.timeoutSeconds * 1000 + STORE_ALLOWANCE_MS;
    return redis ? guarded() : withStoreLock(this.store, turnMs, guarded);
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

function verdictOn(error: unknown, isBlocked: boolean): Verdict {
  if (error instanceof StepFailure) {
    const advice = {
      refused: ` The account is now blocked, to keep the user from being locked out. ${REMEDY}`,
      passing: ' Check moex.passportUrl, moex.ca and moex.proxy, or try again later.',
      malformed: '',
    };
    return fail(error.code, error.message + advice[error.kind]);
  }
  if (error instanceof LoginBudgetError) {
    return isBlocked
      ? fail('account_blocked', `Not tried: Passport has refused this password before. ${REMEDY}`)
      : fail(
          'login_budget_spent',
          'Not tried: Passport has refused other passwords for this login too often. Stop what ' +
            'sends them, then run "accounts renew".',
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
