import { isRecord } from '#libs/text/json.js';
import type { AccountStatus } from '../../broker/index.js';
import { printJson, printLine, printTable } from '../terminal/print.js';

const NONE = '-';

export function isStatus(body: unknown): body is AccountStatus {
  return (
    isRecord(body) &&
    typeof body.id === 'string' &&
    typeof body.state === 'string' &&
    [body.scopes, body.tokens, body.recent_renewals].every(Array.isArray)
  );
}

export function isStatusList(body: unknown): body is { accounts: AccountStatus[] } {
  return isRecord(body) && Array.isArray(body.accounts) && body.accounts.every(isStatus);
}

export function printStatusList(accounts: AccountStatus[]): void {
  if (accounts.length === 0) {
    printLine('There is no account that this certificate may inspect.');
    return;
  }
  printTable([
    ['ACCOUNT', 'STATE', 'VERSION', 'TOKEN LEFT', 'CERTIFICATE UNTIL', 'LAST ERROR'],
    ...accounts.map((status) => [
      status.id,
      status.state,
      String(status.version),
      status.tokens.length > 0
        ? duration(Math.min(...status.tokens.map((token) => token.expires_in)))
        : NONE,
      time(status.signing_certificate_expires_at).slice(0, 10),
      status.last_error?.code ?? NONE,
    ]),
  ]);
}

export function printStatus(status: AccountStatus, { json = false }): void {
  if (json) {
    printJson(status);
    return;
  }
  const { last_error: error, pause } = status;
  printTable([
    ['Account', status.id],
    ['State', status.state],
    ...(pause
      ? [
          ['Paused', `by ${pause.by} at ${time(pause.at)}`],
          ['Reason', pause.reason ?? NONE],
          ['Until', time(pause.until)],
        ]
      : []),
    ['Version', String(status.version)],
    ['Scopes', status.scopes.join(' ')],
    ['Signing key', status.signing_key ?? NONE],
    ['Certificate until', time(status.signing_certificate_expires_at)],
    ...status.tokens.map(({ scope, expires_in, expires_at }) => [
      'Token',
      `${scope}: ${duration(expires_in)} left, until ${time(expires_at)}`,
    ]),
    ['Next attempt', time(status.next_attempt_at)],
    ...(error ? [['Last error', `${error.code}: ${error.detail}`]] : []),
    ...status.recent_renewals.map(({ scope, outcome, at, duration_ms }) => [
      'Renewal',
      `${time(at)} ${scope}: ${outcome}, in ${duration_ms} ms`,
    ]),
  ]);
}

function time(iso: string | null): string {
  return iso?.replace(/\.\d+Z$/, 'Z') ?? NONE;
}

function duration(seconds: number): string {
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.floor(seconds / 60)} min` : `${Math.floor(seconds / 3600)} h`;
}
