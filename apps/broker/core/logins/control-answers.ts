import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import type { Clock } from '#libs/runtime/clock.js';
import { isRecord } from '#libs/text/json.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { moexConfig } from '../../settings/config.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { DurableState, type DurableKind } from '../fleet/durable-state.js';
import { Leases } from '../fleet/leases.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import { fingerprint } from './refusal-history.js';

interface UsualAnswer {
  fingerprint: string;
  atEpochMs: number;
}

const USUAL_ANSWER: DurableKind<UsualAnswer> = {
  topic: 'passport',
  name: 'control',
  parse: (value) =>
    isRecord(value) && typeof value.fingerprint === 'string' && typeof value.atEpochMs === 'number'
      ? { fingerprint: value.fingerprint, atEpochMs: value.atEpochMs }
      : { fingerprint: '', atEpochMs: 0 },
  merge: (a, b) =>
    (a.atEpochMs - b.atEpochMs || a.fingerprint.localeCompare(b.fingerprint)) > 0 ? a : b,
};

/** How Passport answers the control request while logins work. Each Passport URL has its own. */
@Injectable()
export class ControlAnswers extends DurableState<UsualAnswer> {
  readonly id: string;

  constructor(
    leases: Leases,
    credentialStore: CredentialStoreClient,
    @Inject(moexConfig.KEY) { passportUrl }: ConfigType<typeof moexConfig>,
    @Inject(TOKEN_STORE) store: TokenStore,
    @Inject(CLOCK) clock: Clock,
  ) {
    super(USUAL_ANSWER, leases, credentialStore, store, clock);
    const { origin, pathname } = new URL(passportUrl);
    this.id = fingerprint(origin, pathname);
  }

  get usual(): string | undefined {
    return this.of(this.id).fingerprint || undefined;
  }

  remember(answer: string): void {
    const atEpochMs = Math.max(this.store.epochMs(), this.of(this.id).atEpochMs + 1);
    if (answer !== this.usual) this.record(this.id, { fingerprint: answer, atEpochMs });
  }
}
