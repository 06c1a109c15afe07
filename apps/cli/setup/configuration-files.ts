/** The configuration files, written out as text so that they read as examples. */
import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Credentials } from '#libs/credentials/credentials.js';
import { brokerIdentity } from './certificates.js';
import { urlOf, type Grant, type Plan, type Redis, type Service, type Vault } from './plan.js';
import { lines, yamlValue } from './quoting.js';

export const REDIS_USER = 'moex-broker';

export function brokerFile({ broker, signer, moex, vault, redis, consumers }: Plan): string {
  return lines(
    schemaLine('broker'),
    '# The broker: moex-token-broker serve --config broker.yaml',
    "# Relative paths start at this file's folder. Every setting is in docs/configuration.md.",
    '',
    ...listeners(broker, 'broker', 'consumers'),
    '',
    '# One broker serves one MOEX environment.',
    'moex:',
    `  passportUrl: ${yamlValue(moex.passportUrl)}`,
    `  tokenUrl: ${yamlValue(moex.tokenUrl)}`,
    moex.apiUrl
      ? `  apiUrl: ${yamlValue(moex.apiUrl)} # turns the gateway on`
      : '  # apiUrl: https://api.example/spfi # turns the gateway on',
    `  ${moex.ca ? `ca: ${moex.ca}` : '# ca: moex-ca.crt'} # trusted beside the public roots, only for MOEX`,
    '',
    '# The service that holds the GOST keys. The broker shows it its own certificate.',
    'signer:',
    '  type: service',
    `  url: ${urlOf(signer)}`,
    '  tls: { cert: broker.crt, key: broker.key, ca: ca.crt }',
    '',
    "# Where the accounts' passwords and client secrets are kept.",
    'credentials:',
    ...(vault ? vaultSection(vault) : FILE_STORE),
    '',
    '# Several replicas need Redis. One can do without.',
    ...(redis ? redisSection(redis) : ['# redis: { url: "redis://127.0.0.1:6379" }']),
    '',
    ...auditSection(broker, 'broker'),
    '',
    '# Who may do what. Changes take effect while the broker runs.',
    '# Keep this list last, so that the grant from "moex-token-broker issue" can be appended.',
    'consumers:',
    ...consumers.flatMap(grantLines),
  );
}

export function signerFile({ broker, signer, keys }: Plan): string {
  return lines(
    schemaLine('signer'),
    '# The signing service: moex-token-broker signer --config signer.yaml',
    '',
    ...listeners(signer, 'signer', 'the broker'),
    '',
    "# The GOST keys, by the name in an account's signing_key. The back ends are in docs/signing.md.",
    keys.some(({ backend }) => backend === 'javascript') &&
      '# The javascript back end is for trials. A real key uses validata or cryptopro.',
    'keys:',
    ...keys.map(
      ({ name, backend, settings }) =>
        `  ${yamlValue(name)}: ${yamlValue({ backend, ...settings })}`,
    ),
    '',
    ...auditSection(signer, 'signer'),
    '',
    '# Who may sign, and with which keys. Name a new key here too.',
    'clients:',
    '  - name: broker',
    `    identity: ${yamlValue(brokerIdentity(broker))}`,
    `    keys: ${yamlValue(keys.map(({ name }) => name))}`,
  );
}

export function sandboxFile(users: Credentials[], port: number): string {
  return lines(
    schemaLine('sandbox'),
    '# A stand-in for MOEX: moex-token-broker sandbox --config sandbox.yaml',
    `listen: { host: 127.0.0.1, port: ${port} }`,
    'tls: { cert: sandbox.crt, key: sandbox.key }',
    '',
    '# Short, so that you can watch a renewal.',
    'lifetimeSeconds: 120',
    '',
    'users:',
    ...users.flatMap(({ login, client_id: clientId, signing_key: id }) => [
      `  - login: ${login}`,
      `    passwordFile: ${id}.password`,
      `    clientId: ${clientId}`,
      `    clientSecretFile: ${id}.client-secret`,
      `    certificate: ${id}.gost.crt`,
    ]),
  );
}

/** An item of the broker's `consumers`. */
export function grantLines(grant: Grant): string[] {
  return Object.entries(grant).map(
    ([name, value]: [string, Parameters<typeof yamlValue>[0]], index) =>
      `  ${index === 0 ? '-' : ' '} ${name}: ${yamlValue(value)}`,
  );
}

const FILE_STORE = [
  '  type: file # or vault, or pkcs11 for an HSM',
  '  directory: accounts',
  '  keyFile: store.key # back it up: without it, the accounts cannot be read',
];

function vaultSection({ url, mount, path, ca }: Vault): (string | undefined)[] {
  return [
    '  type: vault',
    `  url: ${yamlValue(url)}`,
    `  mount: ${yamlValue(mount)}`,
    `  path: ${yamlValue(path)}`,
    ca && `  tls: { ca: ${ca} }`,
    '  # setup-vault.sh writes these two files.',
    '  auth: { method: approle, roleIdFile: vault.role-id, secretIdFile: vault.secret-id }',
  ];
}

function redisSection({ url, ca, wantsCertificate }: Redis): (string | false)[] {
  const tls = {
    ...(ca && { ca }),
    ...(wantsCertificate && { cert: 'broker.crt', key: 'broker.key' }),
  };
  return [
    'redis:',
    `  url: ${yamlValue(url)}`,
    `  username: ${REDIS_USER} # setup-redis.sh creates this user`,
    '  passwordFile: redis.password',
    '  recoveryKeyFile: recovery.key # lets a replica start while the store is away',
    Object.keys(tls).length > 0 && `  tls: ${yamlValue(tls)}`,
  ];
}

function listeners(
  { listenHost, port, opsPort }: Service,
  name: string,
  callers: string,
): string[] {
  return [
    `# The port for ${callers}. Only a certificate from clientCa passes the handshake.`,
    `listen: { host: ${listenHost}, port: ${port} }`,
    `tls: { cert: ${name}.crt, key: ${name}.key, clientCa: ca.crt }`,
    '',
    '# Metrics and probes, over plain HTTP.',
    `ops: { host: 127.0.0.1, port: ${opsPort} }`,
  ];
}

function auditSection({ auditKey }: Service, name: string): string[] {
  const heading = '# The audit trail goes to standard output, unless it has a file.';
  const file = `file: /var/log/moex-${name}/audit.log`;
  if (!auditKey) return [heading, `# audit: { ${file} }`];
  return [heading, 'audit:', `  keyFile: ${auditKey} # "audit verify" needs a copy`, `  # ${file}`];
}

/** Gives editors the installed schema, which follows an upgrade. The images have none. */
function schemaLine(name: string): string | false {
  const manifest = createRequire(import.meta.url).resolve('moex-token-broker/package.json');
  const schema = join(manifest, '..', 'schemas', `${name}.schema.json`);
  return existsSync(schema) && `# yaml-language-server: $schema=${pathToFileURL(schema).href}`;
}
