import type { Secret } from '../config/secret.js';
import { number, path, secret, section, text, url, urlList } from '../config/setting.js';
import type { CrossChecked, Variants } from '../config/setting.js';
import { ClientTlsSettings } from '../tls/client-tls.js';
import { readKeyFile } from './file/key-file-sealer.js';
import { VAULT_AUTH_VARIANTS, VAULT_PATH, type VaultAuthSettings } from './vault/auth-settings.js';

class PolledStoreSettings {
  @number('How often the store is read, to see changes made outside this replica.', { min: 0.1 })
  refreshSeconds = 30;
}

class FolderStoreSettings extends PolledStoreSettings {
  @path('The folder of encrypted records, made if absent. Replicas may share it.')
  directory!: string;
}

export class FileStoreSettings extends FolderStoreSettings {
  readonly type = 'file';

  @path(
    'One Base64 32-byte key a line: the first encrypts, and any decrypts. Changes need no restart.',
    { read: readKeyFile },
  )
  keyFile!: string;
}

export class Pkcs11StoreSettings extends FolderStoreSettings {
  readonly type = 'pkcs11';

  @path("The HSM vendor's PKCS#11 library, such as /usr/lib/softhsm/libsofthsm2.so.")
  module!: string;

  @text('The label of the token that holds the key.')
  tokenLabel!: string;

  @text('The label of the non-extractable AES-256 key that encrypts.')
  keyLabel!: string;

  @secret("The token's user PIN. A PIN that the token refuses is not tried again.")
  pin!: Secret;

  @number('How long one call to the HSM may take.', { min: 0.1, max: 600 })
  timeoutSeconds = 15;
}

export class VaultStoreSettings extends PolledStoreSettings implements CrossChecked {
  readonly type = 'vault';

  @url('The address of Vault or OpenBao, as in VAULT_ADDR.', ['https', 'http'])
  url!: string;

  @urlList('Other nodes to which a standby may redirect. No other is followed.', ['https', 'http'])
  clusterUrls: string[] = [];

  @text('The namespace, if any.', { optional: true, pattern: VAULT_PATH })
  namespace?: string;

  @text('Where the KV version 2 engine is mounted.', { pattern: VAULT_PATH })
  mount = 'secret';

  @text('The folder within the mount that holds a record per account.', { pattern: VAULT_PATH })
  path = 'moex';

  @section('How the broker logs in.', VAULT_AUTH_VARIANTS)
  auth!: VaultAuthSettings;

  @section('A private CA, and a client certificate.', ClientTlsSettings, { optional: true })
  tls?: ClientTlsSettings;

  @number('How long one request may take.', { min: 0.1, max: 600 })
  timeoutSeconds = 5;

  mistakes(): [string, string][] {
    const { protocol, username, password, pathname } = new URL(this.url);
    const isSecure = protocol === 'https:';
    const rules: [broken: boolean, setting: string, text: string][] = [
      [username + password !== '', 'url', 'cannot hold a login. Use the auth section.'],
      [/\/(v1|ui)(\/|$)/.test(pathname), 'url', 'must end before "/v1" or "/ui".'],
      [/^\/?data\//.test(this.path), 'path', 'must leave out "data/", as "vault kv put" does.'],
      [this.auth.method === 'cert' && !this.tls?.cert, 'tls.cert', 'is required to log in by it.'],
      [this.tls !== undefined && !isSecure, 'url', 'must start with https:// when tls is set.'],
      [
        isSecure && this.clusterUrls.some((each) => new URL(each).protocol !== protocol),
        'clusterUrls',
        'must start with https://, as url does.',
      ],
    ];
    return rules.filter(([broken]) => broken).map(([, setting, text]) => [setting, text]);
  }
}

export type StoreSettings = FileStoreSettings | Pkcs11StoreSettings | VaultStoreSettings;

export const STORE_VARIANTS: Variants = {
  key: 'type',
  classes: { file: FileStoreSettings, pkcs11: Pkcs11StoreSettings, vault: VaultStoreSettings },
};
