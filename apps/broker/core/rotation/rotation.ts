import { Inject, Injectable } from '@nestjs/common';
import type { ConfigType } from '@nestjs/config';
import { ABSENT, type AccountRecord } from '#libs/credentials/credential-store.js';
import { parseCredentials, type Credentials } from '#libs/credentials/credentials.js';
import type { TokenStore } from '#libs/token-store/token-store.js';
import { limitsConfig } from '../../settings/config.js';
import { AccountRegistry } from '../accounts/account-registry.js';
import { holderOf } from '../accounts/account.js';
import { Pauses } from '../accounts/pauses.js';
import { SharedAccounts } from '../accounts/shared-accounts.js';
import { CredentialStoreClient } from '../credentials/credential-store-client.js';
import { AccountNotFoundError, DamagedAccountError } from '../errors.js';
import { announcement } from '../fleet/announcement.js';
import type { Leased } from '../fleet/replicated-state.js';
import { TOKEN_STORE } from '../injection-tokens.js';
import { PreCheck } from './pre-check.js';

/** Looks at the stored record before a change, and throws to stop the change. */
export type Precondition = (current?: AccountRecord) => void;

export interface Change {
  id: string;
  precondition?: Precondition;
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
    private readonly pauses: Pauses,
    @Inject(limitsConfig.KEY) private readonly limits: ConfigType<typeof limitsConfig>,
    @Inject(TOKEN_STORE) private readonly store: TokenStore,
  ) {}

  async change(change: Change): Promise<{ created: boolean }> {
    // Bad input is refused before any wait.
    if (!change.partial) credentialsAfter(change);
    const waitMs = this.limits.waitSeconds * 1000;
    const result = await (change.verify
      ? this.sharedAccounts.exclusively(change.id, waitMs, (leased) => this.write(change, leased))
      : this.write(change));
    this.store.announce(announcement('credentials', change.id));
    return result;
  }

  async remove(id: string, precondition?: Precondition): Promise<void> {
    const current = await this.current(id, precondition);
    if (!current) throw new AccountNotFoundError(id);
    const expected = precondition && current.version;
    await this.credentialStore.call((store) => store.remove(id, expected));
    await this.sharedAccounts.voidLease(id);
    this.registry.apply(id, undefined);
    this.store.announce(announcement('credentials', id));
    // A later account with this id starts afresh.
    if (this.pauses.on(id)) await this.pauses.set(id).catch(() => undefined);
  }

  /** Under a lease, proves the credentials first. */
  private async write(change: Change, leased?: Leased): Promise<{ created: boolean }> {
    const { id, requestId } = change;
    const current = await this.current(id, change.precondition);
    const credentials = credentialsAfter(change, current);
    // Or a login would be spent on credentials that cannot be stored.
    if (leased) await this.credentialStore.call((store) => store.checkWritable(id));
    const save = async (): Promise<void> => {
      const version = await this.credentialStore.call((store) =>
        store.write(id, credentials, current?.version ?? ABSENT),
      );
      const before = current?.credentials;
      // Or they would be served again if the old holder came back.
      if (!before || holderOf(before) !== holderOf(credentials))
        await this.sharedAccounts.erase(id, [...(before?.scopes ?? []), ...credentials.scopes]);
      this.registry.apply(id, { id, version, credentials });
    };
    await (leased ? this.preCheck.prove({ id, credentials, requestId, leased }, save) : save());
    return { created: !current };
  }

  private async current(
    id: string,
    precondition?: Precondition,
  ): Promise<AccountRecord | undefined> {
    const current = await this.credentialStore.call((store) => store.read(id));
    precondition?.(current);
    return current;
  }
}

function credentialsAfter({ id, fields, partial }: Change, current?: AccountRecord): Credentials {
  if (partial && !current) throw new AccountNotFoundError(id);
  if (partial && current?.damage !== undefined)
    throw new DamagedAccountError(`${current.damage} Replace it whole, with PUT.`);
  return parseCredentials(partial ? { ...current?.credentials, ...fields } : fields);
}
