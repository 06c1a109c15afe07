import { broker, counterCases, fires, quiet, type AlertCases } from './alert-rules.js';

const account = 'desk-a';
const token = { account, scope: 'spfi' };
const consumer = 'risk';

function tokenAt(lifetime: number, remaining: number, instance = 'r1') {
  return {
    [broker('token_lifetime_seconds', { ...token, instance })]: `${lifetime}`,
    [broker('token_remaining_seconds', { ...token, instance })]: `${remaining}`,
  };
}

const overdue = (left: string) =>
  `The spfi token of desk-a is overdue for renewal, with ${left} left.`;
const remaining = broker('token_remaining_seconds', token);
const state = (name: string, instance = 'r1') =>
  broker('account_state', { account, state: name, instance });
const error = (step: string, code: string) => broker('account_error', { account, step, code });

export const ACCOUNT_ALERT_CASES: AlertCases = {
  // The quiet cases are the least that a healthy token has: a quarter of its life, less the margin.
  MoexTokenRunningOut: [
    quiet('30 s tokens', '0m', tokenAt(30, 4.5)),
    fires('30 s tokens, overdue', '0m', tokenAt(30, 2), token, overdue('2s')),
    quiet('5 min tokens', '0m', tokenAt(300, 70)),
    fires('5 min tokens, overdue', '0m', tokenAt(300, 54), token, overdue('54s')),
    quiet('day-long tokens', '0m', tokenAt(86_400, 21_595)),
    fires('day-long tokens, overdue', '0m', tokenAt(86_400, 14_400), token, overdue('4h 0m 0s')),
    fires(
      'two replicas of three behind',
      '0m',
      { ...tokenAt(3600, 3000), ...tokenAt(3600, 600, 'r2'), ...tokenAt(3600, 601, 'r3') },
      token,
      overdue('10m 0s'),
    ),
  ],
  MoexTokenMissing: [
    fires(
      'no token',
      '1m',
      { [remaining]: '0 0' },
      token,
      'A replica has no spfi token for desk-a.',
    ),
    quiet('a first token on its way', '1m', { [remaining]: '_ 0 3500' }),
    quiet('a removed account', '3m', { [remaining]: '0 0 stale' }),
  ],
  MoexPassportRefusingEveryone: [
    fires(
      'one replica has seen it',
      '1m',
      { [broker('passport_refusing_everyone', {})]: '0 1' },
      {},
      'Passport is refusing everyone.',
    ),
    quiet('it has ended', '2m', { [broker('passport_refusing_everyone', {})]: '0 1 0' }),
  ],
  MoexAccountBlocked: [
    fires(
      'a first refusal, known to two replicas',
      '1m',
      { [state('blocked')]: '0 1', [state('blocked', 'r2')]: '0 1' },
      { account },
      'Passport refused the login or password of desk-a.',
    ),
    quiet('another state', '1m', { [state('blocked')]: '0 0', [state('degraded')]: '1 1' }),
  ],
  MoexAccountDamaged: [
    fires(
      'a damaged record',
      '0m',
      { [error('store', 'account_damaged')]: '1' },
      { account },
      'The stored record of desk-a cannot be used.',
    ),
    quiet('another error', '0m', { [error('token', 'token_rejected')]: '1' }),
  ],
  MoexRenewalFailing: [
    fires(
      'a step that keeps failing, in two ways',
      '1m',
      {
        [error('signer', 'signer_unavailable')]: '1 stale',
        [error('signer', 'signer_rejected')]: '_ 1',
      },
      { account, step: 'signer' },
      'Renewals of desk-a fail at the signer step.',
    ),
    quiet('a failure that passes', '1m', { [error('token', 'token_unavailable')]: '1 stale' }),
    quiet('errors with alerts of their own', '5m', {
      [error('passport', 'passport_rejected')]: '1x5',
      [error('store', 'account_damaged')]: '1x5',
      [error('api', 'api_rejected')]: '1x5',
    }),
  ],
  MoexReadsFailing: [
    quiet('a paused account', '2m', {
      [broker('reads_total', { consumer, result: 'account_paused' })]: '_ 1 9',
    }),
    ...counterCases(
      broker('reads_total', { consumer, result: 'token_rejected' }),
      { consumer, result: 'token_rejected' },
      'risk asked for a token and got token_rejected.',
    ),
    quiet('good reads', '3m', { [broker('reads_total', { consumer, result: 'ok' })]: '1+9x5' }),
  ],
  MoexGatewayFailing: [
    quiet('a paused account', '2m', {
      [broker('gateway_calls_total', { consumer, result: 'account_paused' })]: '_ 1 9',
    }),
    ...counterCases(
      broker('gateway_calls_total', { consumer, result: 'moex_timeout' }),
      { consumer, result: 'moex_timeout' },
      'A gateway call of risk ended in moex_timeout.',
    ),
    quiet("MOEX's ordinary answers", '3m', {
      [broker('gateway_calls_total', { consumer, result: '2xx' })]: '1+9x5',
      [broker('gateway_calls_total', { consumer, result: '4xx' })]: '1+1x5',
    }),
  ],
  MoexFreshTokensRejected: [
    ...counterCases(
      broker('rejection_reports_total', { consumer, result: 'limited' }),
      { consumer },
      'risk reports that MOEX answers 401 even to a new token.',
    ),
    quiet('reports that a renewal answers', '3m', {
      [broker('rejection_reports_total', { consumer, result: 'accepted' })]: '1+1x5',
    }),
  ],
};
