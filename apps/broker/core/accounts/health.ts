import type { FailureCode, Step } from '#libs/moex/step-failure.js';

const RECENT_RENEWALS = 5;

/** A scope's run of failed renewals. Passport's refusals are not here: they belong to the login. */
export interface Failure {
  scope: string;
  code: FailureCode;
  step: Step;
  detail: string;
  count: number;
  atEpochMs: number;
  retryAtEpochMs: number;
  /** How many of the latest tries only probed the failed step, to spare a login. */
  probes?: number;
  /** It no longer applies once the credentials or the token are newer than these. */
  version: number;
  tokenSerial: number;
}

export interface Renewal {
  scope: string;
  outcome: 'renewed' | FailureCode;
  atEpochMs: number;
  durationMs: number;
}

/** An account's state as replicas share it. Changing these fields changes the format in Redis. */
export interface Health {
  serial: number;
  failures: Failure[];
  /** Newest first. */
  recent: Renewal[];
  /** When a consumer's report last caused a renewal. */
  reportedAtEpochMs: number;
  /** How many reports in a row have done so, each soon after the last. */
  reportsInARow?: number;
  /** An older replica writes no `lifetimeMs`, and ignores it. */
  signingCertificate?: { holder: string; expiresAtEpochMs: number; lifetimeMs?: number };
}

export type Reports = Pick<Health, 'reportedAtEpochMs' | 'reportsInARow'>;

export const NO_HISTORY: Health = { serial: 0, failures: [], recent: [], reportedAtEpochMs: 0 };

export function afterRenewal(health: Health, renewal: Renewal, failure?: Failure): Health {
  const others = health.failures.filter(({ scope }) => scope !== renewal.scope);
  return {
    ...health,
    failures: failure ? [...others, failure] : others,
    recent: [renewal, ...health.recent].slice(0, RECENT_RENEWALS),
  };
}
