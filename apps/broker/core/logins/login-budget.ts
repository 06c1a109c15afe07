import type { LoginBudgetSettings } from '../../settings/login-budget-settings.js';
import type { RefusalHistory } from './refusal-history.js';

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
): number {
  const refusals = blockingRefusals(history, passwordId);
  const last = refusals.at(-1);
  // A stored password that has not been refused is always tried: it is the way out of a block.
  if (purpose === 'forced' || (purpose !== 'check' && !last)) return 0;
  const open = history.filter(({ state }) => state === 'open');
  // So pre-checks leave room for that try, until it has been made.
  const reserved = open.length > 0 && open.every(({ kind }) => kind === 'check') ? 1 : 0;
  if (open.length + reserved >= budget.ceiling) return Infinity;
  if (purpose === 'check') return checkAllowedFrom(history, passwordId, budget);
  if (purpose === 'resume' || !last) return 0;

  if (refusals.length >= budget.attempts) return Infinity;
  const pauseSeconds = refusals.length === 1 ? budget.firstRetrySeconds : budget.laterRetrySeconds;
  return last.atEpochMs + pauseSeconds * 1000;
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
