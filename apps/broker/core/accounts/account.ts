import { ABSENT, type AccountRecord } from '#libs/credentials/credential-store.js';
import type { Credentials } from '#libs/credentials/credentials.js';
import type { Step } from '#libs/moex/step-failure.js';
import type { Cancel } from '#libs/runtime/clock.js';
import { fingerprint, loginKeyOf, type LoginKey } from '../logins/refusal-history.js';
import { NO_HISTORY, type Failure, type Health, type Reports } from './health.js';
import type { Token } from './token.js';

const MAX_REPLACED_TOKENS = 32;

/** Tokens belong to a login and a signing key, and outlive a change of anything else. */
export function holderOf({ login, signing_key }: Credentials): string {
  return fingerprint(login, signing_key);
}

/** Which tokens are an account's, as of a version of its record. It holds no secret. */
export interface TokenTerms {
  version: number;
  holder?: string;
  scopes: readonly string[];
}

/** With `unread`, it stands in for a record that this replica has not read from the store yet. */
export type KnownRecord = AccountRecord & { unread?: TokenTerms };

const NO_TOKENS: TokenTerms = { version: ABSENT, scopes: [] };

export function unreadRecord(id: string, unread = NO_TOKENS): KnownRecord {
  const damage = 'This replica has not read the account from the credential store yet.';
  return { id, version: unread.version, damage, unread };
}

/** A record that cannot be read costs no token, unless its version shows that it was changed. */
function termsOf(record: KnownRecord, before: TokenTerms): TokenTerms {
  const { version, credentials, unread } = record;
  if (credentials) return { version, holder: holderOf(credentials), scopes: credentials.scopes };
  return unread ?? (record.versionLost || version === before.version ? before : NO_TOKENS);
}

/** All that this replica knows of an account. It does no I/O, and tells subscribers of each change. */
export class Account {
  readonly id: string;
  record!: KnownRecord;
  terms = NO_TOKENS;
  /** Absent while the record cannot be used, and once the account is removed. */
  loginKey?: LoginKey;
  removed = false;
  health = NO_HISTORY;
  /** The step that a renewal on this replica is in. */
  step?: Step;
  /** The report that this replica has accepted. It joins `health` with the renewal. */
  acceptedReports?: Reports;
  /** Reported too soon after the last report. They are renewed when the interval allows. */
  readonly reportedTokens = new WeakSet<Token>();
  /** Renewals on this replica, by outcome. */
  readonly renewalCounts = new Map<string, number>();

  private readonly tokens = new Map<string, Token>();
  private renewalRequested: { token: Token; requestId: string }[] = [];
  private replaced: { id: string; scope: string }[] = [];
  private readonly subscribers = new Set<() => void>();

  constructor(record: KnownRecord) {
    this.id = record.id;
    this.setRecord(record);
  }

  get credentials(): Credentials | undefined {
    return this.removed ? undefined : this.record.credentials;
  }

  get scopes(): readonly string[] {
    return this.terms.scopes;
  }

  get holder(): string | undefined {
    return this.terms.holder;
  }

  get isUnread(): boolean {
    return !this.removed && this.record.unread !== undefined;
  }

  get reports(): Reports {
    return this.acceptedReports ?? this.health;
  }

  /** The latest token, which may have expired. */
  token(scope: string): Token | undefined {
    return this.tokens.get(scope);
  }

  failure(scope: string): Failure | undefined {
    const serial = this.token(scope)?.serial ?? 0;
    return this.health.failures.find(
      (each) =>
        each.scope === scope && each.version === this.record.version && each.tokenSerial >= serial,
    );
  }

  /** The scope of a current or recent token. */
  scopeOf(tokenId: string): string | undefined {
    const known = [...this.tokens.values(), ...this.replaced];
    return known.find(({ id, scope }) => id === tokenId && this.scopes.includes(scope))?.scope;
  }

  isRenewalRequested(token: Token): boolean {
    return this.renewalRequested.some((each) => each.token === token);
  }

  /** Makes a token due for renewal now. It is still served until its replacement arrives. */
  requestRenewal(token: Token, requestId: string): void {
    if (this.isRenewalRequested(token)) return;
    this.renewalRequested.push({ token, requestId });
    this.notify();
  }

  /** The request that asked for a scope's renewal, so that the signer's audit line can name it. */
  renewalRequestId(scope: string): string | undefined {
    return this.renewalRequested.find(({ token }) => token === this.token(scope))?.requestId;
  }

  /** Takes a token if it is this holder's, and newer than the one it would replace. */
  offer(token: Token): void {
    const current = this.token(token.scope);
    if (token.holder !== this.holder || !this.scopes.includes(token.scope)) return;
    if (
      current &&
      (token.serial < current.serial ||
        (token.serial === current.serial && token.id === current.id))
    )
      return;
    if (current && this.scopes.length > 1) {
      this.replaced = [{ id: current.id, scope: current.scope }, ...this.replaced].slice(
        0,
        MAX_REPLACED_TOKENS,
      );
    }
    this.renewalRequested = this.renewalRequested.filter(
      (each) => each.token.scope !== token.scope,
    );
    this.tokens.set(token.scope, token);
    this.notify();
  }

  offerHealth(health: Health): void {
    if (health.serial <= this.health.serial) return;
    if (health.reportedAtEpochMs !== this.health.reportedAtEpochMs)
      this.acceptedReports = undefined;
    this.health = health;
    this.notify();
  }

  setRecord(record: KnownRecord): void {
    this.record = record;
    const { credentials } = this;
    this.terms = this.removed ? NO_TOKENS : termsOf(record, this.terms);
    this.loginKey = credentials && loginKeyOf(credentials);
    for (const { scope, holder } of this.tokens.values()) {
      if (holder !== this.holder || !this.scopes.includes(scope)) this.tokens.delete(scope);
    }
    this.notify();
  }

  remove(): void {
    this.removed = true;
    this.setRecord(this.record);
  }

  subscribe(subscriber: () => void): Cancel {
    this.subscribers.add(subscriber);
    return () => void this.subscribers.delete(subscriber);
  }

  notify(): void {
    for (const subscriber of this.subscribers) subscriber();
  }
}
