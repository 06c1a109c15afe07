import { createHash } from 'node:crypto';
import type { Credentials } from '#libs/credentials/credentials.js';
import { isRecord } from '#libs/text/json.js';

const MAX_REFUSALS = 64;

/**
 * Open: it still counts toward Passport's lockout. Outlived: the user has logged in since, with
 * another password. Cleared: this very password has worked since. A refusal only moves forward.
 */
const STATES = ['open', 'outlived', 'cleared'] as const;

export interface Refusal {
  id: string;
  /** Of the password with the login as it was spelled. */
  passwordId: string;
  /** Of the password with the login in lower case, if that is another. */
  lowerCaseId?: string;
  /** Of the stored password, or of a rotation's candidate. */
  kind: 'stored' | 'check';
  atEpochMs: number;
  state: (typeof STATES)[number];
  /** Passport's HTTP status. */
  status?: number;
  /** An operator had it tried although the budget said no. */
  forced?: true;
  /** How the control request was answered just after, if that puts the password's fault in doubt. */
  control?: string;
}

/** Passport's refusals of one login, oldest first. */
export type RefusalHistory = readonly Refusal[];

/** Names a login and its password without giving them away. */
export interface LoginKey {
  loginId: string;
  /** The same whatever the login's letter case. */
  passwordId: string;
  spelledPasswordId: string;
}

export function loginKeyOf({ login, password }: Pick<Credentials, 'login' | 'password'>): LoginKey {
  const user = login.trim().toLowerCase();
  return {
    loginId: fingerprint(user),
    passwordId: fingerprint(user, password),
    spelledPasswordId: fingerprint(login, password),
  };
}

export function fingerprint(...parts: string[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest().toString('hex', 0, 8);
}

/** Copies from memory, Redis and the store can be merged in any order, any number of times. */
export function mergeHistories(...histories: RefusalHistory[]): RefusalHistory {
  const byId = new Map<string, Refusal>();
  for (const refusal of histories.flat()) {
    const known = byId.get(refusal.id) ?? refusal;
    const { state } = STATES.indexOf(refusal.state) > STATES.indexOf(known.state) ? refusal : known;
    byId.set(refusal.id, { ...refusal, ...known, state });
  }
  return [...byId.values()]
    .sort((a, b) => a.atEpochMs - b.atEpochMs || (a.id < b.id ? -1 : 1))
    .slice(-MAX_REFUSALS);
}

export function afterLogin(
  history: RefusalHistory,
  isOfPassword: (refusal: Refusal) => boolean,
): RefusalHistory {
  return history.map((refusal) => {
    if (isOfPassword(refusal)) return { ...refusal, state: 'cleared' };
    return refusal.state === 'open' ? { ...refusal, state: 'outlived' } : refusal;
  });
}

export function openRefusals(history: RefusalHistory): RefusalHistory {
  return history.filter(({ state }) => state === 'open');
}

export function parseHistory(value: unknown): RefusalHistory {
  const isRefusal = (item: unknown): item is Refusal =>
    isRecord(item) &&
    typeof item.id === 'string' &&
    typeof item.passwordId === 'string' &&
    (item.kind === 'stored' || item.kind === 'check') &&
    typeof item.atEpochMs === 'number' &&
    Math.abs(item.atEpochMs) < 1e15 &&
    STATES.some((state) => state === item.state);
  return Array.isArray(value) ? mergeHistories(value.filter(isRefusal)) : [];
}
