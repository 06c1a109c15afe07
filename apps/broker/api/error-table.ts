import { Problem } from '#libs/api-server/problem.js';
import {
  StoreReadOnlyError,
  StoreUnavailableError,
  VersionConflictError,
} from '#libs/credentials/credential-store.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import { LeaseUnavailableError } from '../core/fleet/lease.js';
import { LoginBudgetError } from '../core/logins/login-attempts.js';

const RETRY_MS = 5000;

/** Words the failure of a rotation or an operator's renewal for the one who asked. */
export function operatorProblem(error: unknown): unknown {
  if (error instanceof StepFailure) {
    if (error.kind === 'refused') return new Problem(422, error.code, error.message);
    return new Problem(503, error.code, error.message, error.retryAfterMs ?? RETRY_MS);
  }
  if (error instanceof LoginBudgetError) {
    const detail =
      'Passport has refused this login, and more tries could lock the user out. If you are sure ' +
      'of a new password, store it with verify=false. If of the stored one, renew the account, ' +
      'with force=true if you must.';
    // Where waiting will not help, a job that obeys Retry-After should at least stay away for long.
    return new Problem(429, 'login_budget_spent', detail, Math.min(error.waitMs, 24 * 3600_000));
  }
  if (error instanceof LeaseUnavailableError) {
    return new Problem(
      503,
      'account_busy',
      'Another renewal or change of the account is under way. Try again.',
      RETRY_MS,
    );
  }
  if (error instanceof VersionConflictError)
    return new Problem(409, 'version_conflict', error.message);
  if (error instanceof StoreReadOnlyError)
    return new Problem(409, 'store_read_only', error.message);
  if (error instanceof StoreUnavailableError)
    return new Problem(503, 'store_unavailable', error.message, RETRY_MS);
  return error;
}
