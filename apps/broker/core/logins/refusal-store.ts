import { Inject, Injectable } from '@nestjs/common';
import type { Clock } from '#libs/runtime/clock.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { DurableState } from '../fleet/durable-state.js';
import { Leases } from '../fleet/leases.js';
import { CLOCK, TOKEN_STORE } from '../injection-tokens.js';
import { mergeHistories, parseHistory, type RefusalHistory } from './refusal-history.js';

const REFUSALS = {
  topic: 'login',
  name: 'refusals',
  parse: parseHistory,
  merge: mergeHistories,
} as const;

/** Passport's refusals, by login id. */
@Injectable()
export class RefusalStore extends DurableState<RefusalHistory> {
  constructor(
    leases: Leases,
    credentialStore: CredentialStoreClient,
    @Inject(TOKEN_STORE) store: TokenStore,
    @Inject(CLOCK) clock: Clock,
  ) {
    super(REFUSALS, leases, credentialStore, store, clock);
  }
}
