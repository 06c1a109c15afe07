import { Problem } from '#libs/api-server/problem.js';
import {
  StoreReadOnlyError,
  StoreUnavailableError,
  VersionConflictError,
} from '#libs/credentials/credential-store.js';
import { InvalidCredentialsError } from '#libs/credentials/credentials.js';
import { StepFailure } from '#libs/moex/step-failure.js';
import {
  AccountNotFoundError,
  DamagedAccountError,
  InvalidAccountIdError,
  InvalidScopeError,
  LeaseUnavailableError,
  LoginBudgetError,
  MinTtlTooLongError,
  NoTokenError,
  ReportTooSoonError,
} from '../core/errors.js';

const RETRY_MS = 5000;

type ErrorClass = abstract new (...args: never[]) => Error & { retryAfterMs?: number };

/** How each error of the core is answered. The first row that fits is taken. */
export const ERROR_TABLE: [type: ErrorClass, status: number, code: string][] = [
  [InvalidAccountIdError, 400, 'invalid_account_id'],
  [InvalidCredentialsError, 400, 'invalid_account'],
  [InvalidScopeError, 400, 'invalid_scope'],
  [MinTtlTooLongError, 400, 'min_ttl_too_long'],
  [AccountNotFoundError, 404, 'account_not_found'],
  [DamagedAccountError, 409, 'account_damaged'],
  [VersionConflictError, 409, 'version_conflict'],
  [StoreReadOnlyError, 409, 'store_read_only'],
  [LoginBudgetError, 429, 'login_budget_spent'],
  [ReportTooSoonError, 429, 'renewed_too_recently'],
  [LeaseUnavailableError, 503, 'account_busy'],
  [StoreUnavailableError, 503, 'store_unavailable'],
];

/** The reply that an error stands for. Absent for a fault of our own. */
export function problemOf(error: unknown): Problem | undefined {
  if (error instanceof Problem) return error;
  if (error instanceof StepFailure && error.kind === 'refused')
    return new Problem(422, error.code, error.message);
  if (error instanceof StepFailure || error instanceof NoTokenError)
    return new Problem(503, error.code, error.message, error.retryAfterMs ?? RETRY_MS);
  for (const [type, status, code] of ERROR_TABLE) {
    if (!(error instanceof type)) continue;
    const { message, retryAfterMs = status === 503 ? RETRY_MS : undefined } = error;
    return new Problem(status, code, message, retryAfterMs);
  }
  return undefined;
}

/** As metrics and the audit trail name a failure. */
export function problemCodeOf(error: unknown): string {
  return problemOf(error)?.code ?? 'internal_error';
}
