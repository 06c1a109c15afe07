import { randomUUID } from 'node:crypto';
import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { PassportRefusal } from '#libs/moex/passport.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import type { Clock } from '#libs/runtime/clock.js';
import { withDeadline } from '#libs/runtime/deadline.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { loginBudgetConfig, moexConfig } from '../../settings/config.js';
import { LeaseLostError, LoginBudgetError, RefusingEveryoneError } from '../errors.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import {
  allowedFromEpochMs,
  blockingRefusals,
  hasAttemptToSpare,
  type Purpose,
} from './login-budget.js';
import { LoginLock } from './login-lock.js';
import { PassportControl } from './passport-control.js';
import {
  afterLogin,
  openRefusals,
  type LoginKey,
  type Refusal,
  type RefusalHistory,
} from './refusal-history.js';
import { RefusalStore } from './refusal-store.js';

const CONTROL_WAIT_MS = 1000;
const COOKIE_FOR_ANYONE =
  'Passport sets its cookie even without credentials, and the token endpoint refused this one. ' +
  'That counts as a refused password. If the password is right, run "doctor".';

export interface Block {
  /** Of this password. 0 if other passwords have taken the login to its ceiling. */
  refusals: number;
  last: Refusal;
  /** Passport may have been refusing everyone. */
  isInDoubt: boolean;
  /** `Infinity` once no attempt is left. */
  retryAtEpochMs: number;
}

/** The only way to Passport: one login at a time per user, within the budget, every refusal noted. */
@Injectable()
export class LoginAttempts {
  /** For refusals that were stored with only the id of the login as it was spelled. */
  private readonly lowerCaseIds = new Map<string, string>();

  constructor(
    private readonly refusalStore: RefusalStore,
    private readonly control: PassportControl,
    private readonly lock: LoginLock,
    @Inject(loginBudgetConfig.KEY) private readonly budget: ConfigType<typeof loginBudgetConfig>,
    @Inject(moexConfig.KEY) private readonly moexSettings: ConfigType<typeof moexConfig>,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
    @Inject(CLOCK) private readonly clock: Clock,
  ) {}

  /** Present while the budget holds back a stored password. */
  blockOn(key: LoginKey): Block | undefined {
    const history = this.historyOf(key);
    if (history.length === 0) return undefined;
    const retryAtEpochMs = this.allowedFrom(key, 'scheduled');
    const refusals = blockingRefusals(history, key.passwordId);
    const last = refusals.at(-1) ?? openRefusals(history).at(-1);
    if (!last || retryAtEpochMs === 0) return undefined;
    const isInDoubt = refusals.length > 0 && this.control.isInDoubt(last);
    return { refusals: refusals.length, last, isInDoubt, retryAtEpochMs };
  }

  /** While Passport refuses everyone, the time before which this login sends no password. */
  heldUntilEpochMs(key: LoginKey, purpose: Purpose = 'scheduled'): number {
    const { closure } = this.control;
    if (!closure) return 0;
    if (purpose !== 'scheduled') return closure.trialAtEpochMs;
    // The last attempts are kept for when the control's answer changes.
    if (this.blockOn(key)?.isInDoubt && !hasAttemptToSpare(this.historyOf(key), this.budget))
      return Infinity;
    return Math.max(closure.trialAtEpochMs, this.allowedFrom(key, 'scheduled'));
  }

  async attempt(
    key: LoginKey,
    purpose: Purpose,
    leaseMs: number,
    logIn: () => Promise<string>,
  ): Promise<string> {
    // Whoever asks may know that Passport is back, sooner than the next control would show.
    if (purpose !== 'scheduled' && this.control.closure) await this.control.ask();
    const terms = { ttlMs: leaseMs, waitMs: leaseMs + this.moexSettings.timeoutSeconds * 1000 };
    return this.refusalStore.withLease(key.loginId, terms, ({ lease }) => {
      const isRetry = (): boolean =>
        purpose === 'scheduled' && Boolean(this.blockOn(key)?.refusals);
      return this.lock.around(key.loginId, { lease, purpose, isRetry }, async () => {
        const forced = this.admit(key, purpose);
        if (!lease.valid) throw new LeaseLostError();
        const { closure } = this.control;
        if (closure) this.control.takeTrial(closure);
        try {
          const passportToken = await logIn();
          void this.control.afterLogin(closure !== undefined);
          if (!this.hasRefusalsToClear(key) || !(await this.isCookieInDoubt())) this.noteLogin(key);
          return passportToken;
        } catch (error) {
          if (!(error instanceof PassportRefusal)) throw error;
          throw await this.noteRefusal(key, this.refusalOf(key, purpose, forced), error);
        }
      });
    });
  }

  /** If Passport gives its cookie to anyone, only a token shows that the password is right. */
  async afterToken(key: LoginKey): Promise<void> {
    if (!this.hasRefusalsToClear(key) || !(await this.isCookieInDoubt())) return;
    this.noteLogin(key);
    await this.refusalStore.writeBack();
  }

  /** And only a refused token request shows that it is wrong. Throws in that case. */
  async afterTokenRefusal(key: LoginKey, purpose: Purpose): Promise<void> {
    if (!(await this.isCookieInDoubt())) return;
    this.refusalStore.record(key.loginId, [this.refusalOf(key, purpose, purpose === 'forced')]);
    await this.refusalStore.writeBack();
    throw new StepFailure('passport', 'refused', COOKIE_FOR_ANYONE);
  }

  /** Throws unless the password may be sent now. Returns whether only force allows it. */
  private admit(key: LoginKey, purpose: Purpose): boolean {
    const nowMs = this.store.epochMs();
    const waitMs = this.allowedFrom(key, purpose === 'forced' ? 'resume' : purpose) - nowMs;
    const { closure } = this.control;
    const isHeld = closure && this.heldUntilEpochMs(key, purpose) > nowMs;
    if (waitMs <= 0 && !isHeld) return false;
    const forcedWaitMs = purpose === 'forced' ? this.allowedFrom(key, purpose) - nowMs : Infinity;
    if (forcedWaitMs <= 0) return true;
    throw isHeld
      ? new RefusingEveryoneError(closure)
      : new LoginBudgetError(Math.min(waitMs, forcedWaitMs));
  }

  private noteLogin({ loginId, passwordId }: LoginKey): void {
    const isOfPassword = (refusal: Refusal): boolean => this.passwordOf(refusal) === passwordId;
    this.refusalStore.record(loginId, afterLogin(this.refusalStore.of(loginId), isOfPassword));
  }

  private hasRefusalsToClear(key: LoginKey): boolean {
    return this.historyOf(key).some(
      ({ state, passwordId }) =>
        state === 'open' || (state === 'outlived' && passwordId === key.passwordId),
    );
  }

  private isCookieInDoubt(): Promise<boolean> {
    return withDeadline(this.clock, CONTROL_WAIT_MS, this.control.givesAnyoneCookie()).catch(
      () => false,
    );
  }

  /** Every refusal counts, whatever the control says. Returns the failure to report. */
  private async noteRefusal(
    { loginId }: LoginKey,
    refusal: Refusal,
    error: PassportRefusal,
  ): Promise<StepFailure> {
    const counted = { ...refusal, status: error.reply.status };
    const noted = this.control.afterRefusal(error.reply).then((control) => {
      this.refusalStore.record(loginId, [control ? { ...counted, control } : counted]);
    });
    // A short wait keeps readers from being told of a wrong password that was none.
    await withDeadline(this.clock, CONTROL_WAIT_MS, noted).catch(() => undefined);
    this.refusalStore.record(loginId, [counted]);
    const { closure } = this.control;
    const isInDoubt = this.refusalStore
      .of(loginId)
      .some((each) => each.id === refusal.id && this.control.isInDoubt(each));
    if (!closure || !isInDoubt) return error;
    return new StepFailure('passport', 'passing', new RefusingEveryoneError(closure).message);
  }

  private refusalOf(key: LoginKey, purpose: Purpose, forced: boolean): Refusal {
    return {
      id: randomUUID(),
      // As spelled, so that an earlier release finds the refusal too.
      passwordId: key.spelledPasswordId,
      ...(key.passwordId !== key.spelledPasswordId && { lowerCaseId: key.passwordId }),
      kind: purpose === 'check' ? 'check' : 'stored',
      atEpochMs: this.store.epochMs(),
      state: 'open',
      ...(forced && { forced }),
    };
  }

  private allowedFrom(key: LoginKey, purpose: Purpose): number {
    return allowedFromEpochMs(
      this.historyOf(key),
      key.passwordId,
      purpose,
      this.budget,
      (refusal) => this.control.wasEveryoneRefused(refusal),
    );
  }

  /** With each password under one id, however its login was spelled. */
  private historyOf({ loginId, passwordId, spelledPasswordId }: LoginKey): RefusalHistory {
    if (spelledPasswordId !== passwordId) this.lowerCaseIds.set(spelledPasswordId, passwordId);
    return this.refusalStore
      .of(loginId)
      .map((refusal) => ({ ...refusal, passwordId: this.passwordOf(refusal) }));
  }

  private passwordOf({ passwordId, lowerCaseId }: Refusal): string {
    return lowerCaseId ?? this.lowerCaseIds.get(passwordId) ?? passwordId;
  }
}
