import { Inject, Injectable } from '@nestjs/common';
import { Problem } from '#libs/api-server/problem.js';
import {
  ABSENT,
  VersionConflictError,
  type AccountRecord,
} from '#libs/credentials/credential-store.js';
import {
  InvalidCredentialsError,
  parseCredentials,
  type Credentials,
} from '#libs/credentials/credentials.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { holderOf } from '../accounts/account.js';
import { accountNotFound, AccountRegistry } from '../accounts/account-registry.js';
import { BrokerSettings } from '../../settings/broker-settings.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { announcement } from '../fleet/announcement.js';
import { TOKEN_STORE } from '../injection-tokens.js';
import { SharedAccounts, type AccountLease } from '../accounts/shared-accounts.js';
import { checkConditions, type Conditions } from './conditions.js';
import { PreCheck } from './pre-check.js';

export interface Change extends Conditions {
  id: string;
  fields: Record<string, unknown>;
  /** Whether the fields are laid over the stored ones, or replace them. */
  partial: boolean;
  verify: boolean;
  requestId: string;
}

/** Creates, changes and removes accounts. New credentials replace the old only once they are proven. */
@Injectable()
export class Rotation {
  constructor(
    private readonly credentialStore: CredentialStoreClient,
    private readonly registry: AccountRegistry,
    private readonly sharedAccounts: SharedAccounts,
    private readonly preCheck: PreCheck,
    private readonly settings: BrokerSettings,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
  ) {}

  async change(change: Change): Promise<{ created: boolean }> {
    // Bad input is refused before any wait.
    if (!change.partial) credentialsAfter(change);
    const waitMs = this.settings.limits.waitSeconds * 1000;
    const result = await (change.verify
      ? this.sharedAccounts.exclusively(change.id, waitMs, (held) => this.write(change, held))
      : this.write(change));
    this.store.announce(announcement('credentials', change.id));
    return result;
  }

  async remove(id: string, conditions: Conditions): Promise<void> {
    const current = await this.current(id, conditions);
    if (!current) throw accountNotFound(id);
    const expected = conditions.ifMatch === undefined ? undefined : current.version;
    await this.credentialStore
      .call((store) => store.remove(id, expected))
      .catch(asUnmet(conditions));
    await this.sharedAccounts.fenceOff(id);
    this.registry.apply(id, undefined);
    this.store.announce(announcement('credentials', id));
  }

  /** Under a lease, proves the credentials first. */
  private async write(change: Change, held?: AccountLease): Promise<{ created: boolean }> {
    const { id, requestId } = change;
    const current = await this.current(id, change);
    const credentials = credentialsAfter(change, current);
    const save = async (): Promise<void> => {
      const version = await this.credentialStore
        .call((store) => store.write(id, credentials, current?.version ?? ABSENT))
        .catch(asUnmet(change));
      const before = current?.credentials;
      // Or they would be served again if the old holder came back.
      if (!before || holderOf(before) !== holderOf(credentials))
        await this.sharedAccounts.erase(id, [...(before?.scopes ?? []), ...credentials.scopes]);
      this.registry.apply(id, { id, version, credentials });
    };
    await (held ? this.preCheck.prove({ id, credentials, requestId, held }, save) : save());
    return { created: !current };
  }

  private async current(id: string, conditions: Conditions): Promise<AccountRecord | undefined> {
    const current = await this.credentialStore.call((store) => store.read(id));
    checkConditions(conditions, current);
    return current;
  }
}

function credentialsAfter({ id, fields, partial }: Change, current?: AccountRecord): Credentials {
  if (partial && !current) throw accountNotFound(id);
  if (partial && current?.damage !== undefined) {
    throw new Problem(409, 'account_damaged', `${current.damage} Replace it whole, with PUT.`);
  }
  try {
    return parseCredentials(partial ? { ...current?.credentials, ...fields } : fields);
  } catch (error) {
    throw error instanceof InvalidCredentialsError
      ? new Problem(400, 'invalid_account', error.message)
      : error;
  }
}

/** A conflict in the store breaks the caller's condition, if it set one. */
function asUnmet({ ifMatch, ifNoneMatch }: Conditions): (error: unknown) => never {
  return (error) => {
    const unmet = error instanceof VersionConflictError && (ifMatch ?? ifNoneMatch) !== undefined;
    throw unmet ? new Problem(412, 'version_mismatch', error.message) : error;
  };
}
