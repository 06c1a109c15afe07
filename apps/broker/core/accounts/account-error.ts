import { describeAnswer } from '#libs/moex/passport.js';
import type { Step } from '#libs/moex/step-failure.js';
import type { Block } from '../logins/login-attempts.js';

export interface AccountError {
  code: string;
  step: Step | 'store' | 'api';
  /** The cause, and what to do. */
  detail: string;
  atEpochMs?: number;
  /** When to look again, for a cause that may end before the next attempt. */
  retryAfterMs?: number;
}

export const API_REFUSES_TOKENS: AccountError = {
  code: 'api_rejected',
  step: 'api',
  detail:
    "MOEX's API answers 401 to new tokens too, so reports cause renewals less and less often. " +
    'Ask MOEX whether the user still has the right to the API, and check its URL.',
};

export function errorOfBlock(block: Block): AccountError {
  const { atEpochMs } = block.last;
  const retryAfterMs = mayBePassportsFault(block) ? 15_000 : undefined;
  return {
    code: 'passport_rejected',
    step: 'passport',
    detail: detailOf(block),
    atEpochMs,
    retryAfterMs,
  };
}

/** A 401 is how a request without credentials ought to be answered, so that likeness means little. */
function mayBePassportsFault({ isInDoubt, last }: Block): boolean {
  return isInDoubt && last.status !== 401;
}

function detailOf(block: Block): string {
  const { refusals, retryAtEpochMs } = block;
  const { status } = block.last;
  if (refusals === 0) {
    return (
      'Passport has refused so many other passwords for this login that one more could lock the ' +
      `user out. This one will be tried at ${new Date(retryAtEpochMs).toISOString()}. ` +
      'If you are sure of it, run "accounts renew --force".'
    );
  }
  const times = refusals === 1 ? 'once' : `${refusals} times`;
  const answer = status === undefined ? '' : ` It answered ${describeAnswer(status)}.`;
  const doubt = mayBePassportsFault(block)
    ? ' A request without credentials gets the same answer, so it may be that Passport is ' +
      'refusing everyone, or that moex.passportUrl is wrong. If that changes, a retry follows at once.'
    : '';
  const retries = retryAtEpochMs === Infinity ? 'Retries have stopped' : 'Retries are held back';
  return (
    `Passport refused the login or password ${times}.${answer}${doubt} ` +
    `${retries} to keep the user from being locked out. Store the right password with ` +
    '"accounts rotate", or, if it is right, try it again with "accounts renew".'
  );
}
