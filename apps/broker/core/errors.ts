import { describeAnswer } from '#libs/moex/passport.js';

/** A failure that the caller can act on. The message names the cause and the fix, and no secret. */
export class CoreError extends Error {
  constructor(
    message: string,
    readonly retryAfterMs?: number,
  ) {
    super(message);
  }
}

export class AccountNotFoundError extends CoreError {
  constructor(id: string) {
    super(`There is no account "${id}". Check the id, or create it.`);
  }
}

export class InvalidAccountIdError extends CoreError {}
export class InvalidScopeError extends CoreError {}
export class DamagedAccountError extends CoreError {}
export class MinTtlTooLongError extends CoreError {}
export class ReportTooSoonError extends CoreError {}

/** There is no token to give. The code says what keeps it from being renewed. */
export class NoTokenError extends CoreError {
  constructor(
    readonly code: string,
    message: string,
    retryAfterMs = 1000,
  ) {
    super(message, retryAfterMs);
  }
}

export class RefusingEveryoneError extends NoTokenError {
  constructor({ status }: { status: number }) {
    super(
      'passport_unavailable',
      `Passport is refusing everyone: even a request without credentials is answered ${describeAnswer(status)}, ` +
        "which is not usual. No password is sent until that ends, and then renewals go on by themselves. Check MOEX's notices and any proxy.",
      5000,
    );
  }
}

export class OutdatedCredentialsError extends NoTokenError {
  constructor() {
    super(
      'store_unavailable',
      'The account has changed, and this replica cannot reach the credential store to read it. Try another replica.',
      5000,
    );
  }
}

export class AccountPausedError extends NoTokenError {
  constructor(id: string, untilEpochMs = Infinity, nowEpochMs = 0) {
    const until = untilEpochMs < Infinity ? ` until ${new Date(untilEpochMs).toISOString()}` : '';
    super(
      'account_paused',
      `An operator has paused "${id}"${until}, so it makes no login and gives no token. Resume it with "accounts resume".`,
      Math.min(60_000, untilEpochMs - nowEpochMs),
    );
  }
}

/** A login that was not tried, to keep Passport from locking the user out. */
export class LoginBudgetError extends CoreError {
  /** `waitMs` is `Infinity` if waiting will not help. */
  constructor(waitMs: number) {
    super(
      'Passport has refused this login, and more tries could lock the user out. If you are sure ' +
        'of a new password, store it with verify=false. If of the stored one, renew the account. ' +
        'Past the ceiling, force=true gives one attempt in each loginBudget.laterRetrySeconds.',
      // A job that obeys Retry-After should then at least stay away for long.
      Math.min(waitMs, 24 * 3600_000),
    );
  }
}

/** Someone else has the lease for now. */
export class LeaseUnavailableError extends CoreError {
  constructor() {
    super('Another renewal or change of the account is under way. Try again.', 5000);
  }
}

/** The lease was held, and may have passed to someone else in the middle of the work. */
export class LeaseLostError extends LeaseUnavailableError {}

/** The work must not be done without a lease, and Redis is not there to give one. */
export class LeaseRequiredError extends LeaseUnavailableError {}
