import type { Files, Vault } from '../setup/plan.js';
import { lines, shellWord } from '../setup/quoting.js';

const ROLE = 'moex-broker';

export const VAULT_SECRETS = ['vault.role-id', 'vault.secret-id'];

export function vaultFiles(vault: Vault): Files {
  return { 'vault-policy.hcl': policy(vault), 'setup-vault.sh': script(vault) };
}

function policy({ mount, path }: Vault): string {
  const rule = (where: string, ...capabilities: string[]): string =>
    `path "${where}" { capabilities = [${capabilities.map((each) => `"${each}"`).join(', ')}] }`;
  return lines(
    '# The least that the broker needs to read and change its accounts.',
    rule(`${mount}/metadata/${path}/*`, 'list'),
    rule(`${mount}/data/${path}/*`, 'read', 'create', 'update'),
    rule(`${mount}/delete/${path}/*`, 'update'),
    '',
    '# Its own token, so that it does not depend on the "default" policy.',
    rule('auth/token/lookup-self', 'read'),
    rule('auth/token/renew-self', 'update'),
    rule('auth/token/revoke-self', 'update'),
  );
}

function script({ url, mount, ca }: Vault): string {
  return lines(
    '#!/bin/sh',
    "# Makes the broker's policy and AppRole in Vault, and saves the role's two ids beside this file.",
    '# Log in as an administrator first ("vault login", or VAULT_TOKEN). It is safe to run again.',
    'set -eu',
    'cd "$(dirname "$0")"',
    'umask 077',
    `export VAULT_ADDR=${shellWord(url)}`,
    ca && `export VAULT_CACERT="$PWD/${ca}"`,
    `mount=${shellWord(mount)}`,
    '',
    'engines=$(vault secrets list -format=json)',
    'echo "$engines" | grep -qF "\\"$mount/\\":" || vault secrets enable -path="$mount" -version=2 kv',
    'methods=$(vault auth list -format=json)',
    `echo "$methods" | grep -qF '"approle/":' || vault auth enable approle`,
    '',
    `vault policy write ${ROLE} vault-policy.hcl`,
    `vault write auth/approle/role/${ROLE} token_policies=${ROLE} \\`,
    '  token_no_default_policy=true token_ttl=1h token_max_ttl=24h',
    '',
    `[ -s vault.role-id ] || vault read -field=role_id auth/approle/role/${ROLE}/role-id >vault.role-id`,
    `[ -s vault.secret-id ] || vault write -f -field=secret_id auth/approle/role/${ROLE}/secret-id >vault.secret-id`,
  );
}
