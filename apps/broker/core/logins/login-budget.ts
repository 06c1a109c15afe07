import type { LoginBudgetSettings } from '../../settings/login-budget-settings.js';
import { openRefusals, type Refusal, type RefusalHistory } from './refusal-history.js';

/**
 * Why a login is wanted. Scheduled: by the broker itself. Check: to prove a rotation's candidate.
 * Resume: by an operator. Forced: by an operator who accepts the risk of a lockout.
 */
export type Purpose = 'scheduled' | 'check' | 'resume' | 'forced';

/** The refusals that block accounts with this stored password. */
export function blockingRefusals(history: RefusalHistory, passwordId: string): RefusalHistory {
  return history.filter(
    (each) => each.passwordId === passwordId && each.kind === 'stored' && each.state !== 'cleared',
  );
}

/** From when a password may be sent to Passport: 0 for any time, `Infinity` for never. */
export function allowedFromEpochMs(
  history: RefusalHistory,
  passwordId: string,
  purpose: Purpose,
  budget: LoginBudgetSettings,
  wasEveryoneRefused: (refusal: Refusal) => boolean = () => false,
): number {
  const open = openRefusals(history);
  const last = blockingRefusals(history, passwordId).at(-1);
  const cooled = (refusal?: Refusal): number =>
    refusal ? refusal.atEpochMs + budget.laterRetrySeconds * 1000 : 0;

  if (purpose === 'check') {
    // Pre-checks leave room for one try of the stored password, until that has been made.
    const reserved = open.length > 0 && open.every(({ kind }) => kind === 'check') ? 1 : 0;
    const isFull = open.length + reserved >= budget.ceiling;
    return isFull ? Infinity : checkAllowedFrom(history, passwordId, budget);
  }
  if (purpose === 'forced') return cooled(open.findLast(({ forced }) => forced));
  const made = blockingRefusals(history, passwordId);
  const isExcused = last !== undefined && wasEveryoneRefused(last);
  const hasAttemptsLeft = made.length < budget.attempts;
  // A password that has not been shown wrong is the way out of a block, so it is tried in the end.
  if (open.length >= budget.ceiling)
    return !last || (isExcused && hasAttemptsLeft) ? cooled(open.at(-1)) : Infinity;
  if (purpose === 'resume' || !last) return 0;

  // Evidence can mislead, so it never leads past the ceiling, and the last attempt is not hurried.
  const firstRetryEpochMs = last.atEpochMs + budget.firstRetrySeconds * 1000;
  if (isExcused && (hasAttemptsLeft || made.every(wasEveryoneRefused)))
    return made.length > 1 && open.length === budget.ceiling - 1 ? firstRetryEpochMs : 0;
  if (!hasAttemptsLeft) return Infinity;
  return made.length === 1 ? firstRetryEpochMs : cooled(last);
}

/** Whether the login can afford a refusal that only shows whether Passport still refuses everyone. */
export function hasAttemptToSpare(history: RefusalHistory, budget: LoginBudgetSettings): boolean {
  return openRefusals(history).length < Math.max(1, Math.min(budget.attempts, budget.ceiling) - 1);
}

function checkAllowedFrom(
  history: RefusalHistory,
  passwordId: string,
  budget: LoginBudgetSettings,
): number {
  const checks = history.filter(({ kind, state }) => kind === 'check' && state !== 'cleared');
  const repeats = checks.filter((each) => each.passwordId === passwordId);
  // A job that loops on one wrong password leaves one check over, for the right one.
  const limiting = [checks.at(-budget.checks), repeats.at(-Math.max(1, budget.checks - 1))];
  return Math.max(
    ...limiting.map((each) => (each ? each.atEpochMs + budget.checkWindowSeconds * 1000 : 0)),
  );
}
