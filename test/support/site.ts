import { randomUUID } from 'node:crypto';
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { startSandbox, type SandboxOptions } from '../../apps/sandbox/sandbox.js';
import { startSigner } from '../../apps/signer/signer.js';
import { bindSettings } from '../../libs/config/bind-settings.js';
import { ABSENT } from '../../libs/credentials/credential-store.js';
import { openCredentialStore } from '../../libs/credentials/open-store.js';
import { STORE_VARIANTS, type StoreSettings } from '../../libs/credentials/store-settings.js';
import { generateGostIdentity } from '../../libs/gost/gost-key.js';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { capturedLog } from './captured-log.js';
import { CLI, start } from './child.js';
import type { Scratch } from './scratch.js';

export interface SiteOptions {
  /** Each gets a sandbox user, a signing key of the same name, and a stored record. */
  accounts?: string[];
  /** Like `accounts`, but not stored: for a test to create. */
  spares?: string[];
  sandbox?: SandboxOptions;
  /** `process` runs the built command, with OpenSSL's GOST engine. */
  signer?: 'in-process' | 'process';
  /** The `credentials` section. Default: a file store. */
  credentials?: object;
}

export type Site = Awaited<ReturnType<typeof startSite>>;

export const CONSUMERS = [
  { name: 'reader', identity: { dns: 'reader.test' }, accounts: ['*'], can: ['read', 'call'] },
  {
    name: 'admin',
    identity: { dns: 'admin.test' },
    accounts: ['*'],
    can: ['read', 'call', 'inspect', 'operate', 'rotate'],
  },
];

/** Every secret here starts with "marker", so that a test can look for leaks. */
export function credentialsOf(id: string) {
  return {
    login: `${id}@example.org`,
    password: `marker-пароль:${id}`,
    client_id: `client-${id}`,
    client_secret: `marker-secret+&${id}`,
    signing_key: id,
    scopes: ['spfi'] as [string],
  };
}

/** All that a broker needs around it: a PKI, the sandbox, a signer and a store with accounts. */
export async function startSite(scratch: Scratch, options: SiteOptions = {}) {
  const { accounts = ['desk-a'], spares = [] } = options;
  const directory = scratch.directory();
  const write = (name: string, content: string | Buffer) => {
    const draft = join(directory, randomUUID());
    writeFileSync(draft, content);
    renameSync(draft, join(directory, name));
    return join(directory, name);
  };

  const ca = await CertificateAuthority.create('Test CA');
  const caFile = write('ca.crt', ca.cert);
  /** Writes NAME.crt and NAME.key, valid for NAME.test and loopback. */
  const certify = async (name: string, request = {}, issuer = ca) => {
    const names = { commonName: name, dns: [`${name}.test`, 'localhost'], ip: ['127.0.0.1'] };
    const issued = await issuer.issue({ ...names, ...request });
    const files = {
      cert: write(`${name}.crt`, issued.cert),
      key: write(`${name}.key`, issued.key),
    };
    return { ...issued, ca: ca.cert, files: { ...files, ca: caFile } };
  };
  const identities = {
    broker: await certify('broker'),
    signer: await certify('signer'),
    reader: await certify('reader'),
    admin: await certify('admin'),
  };

  const sandbox = await startSandbox(options.sandbox);
  scratch.defer(() => sandbox.close());
  const keys: Record<string, object> = {};
  const backend = options.signer === 'process' ? 'openssl' : 'javascript';
  const gost: Record<string, { certificate: string; privateKey: string }> = {};
  for (const id of [...accounts, ...spares]) {
    const { login, password, client_id: clientId, client_secret: clientSecret } = credentialsOf(id);
    const { certificate, privateKey } = (gost[id] = await generateGostIdentity({ commonName: id }));
    sandbox.users.add({ login, password, clientId, clientSecret, certificate });
    keys[id] = {
      backend,
      certificate: write(`${id}.gost.crt`, certificate),
      privateKey: write(`${id}.gost.key`, privateKey),
    };
  }

  const signerConfig = {
    listen: { port: 0 },
    ops: { port: 0 },
    tls: { cert: 'signer.crt', key: 'signer.key', clientCa: 'ca.crt' },
    keys,
    clients: [{ name: 'broker', identity: { dns: 'broker.test' }, keys: ['*'] }],
  };
  const signerFile = write('signer.yaml', stringify(signerConfig));
  const signer = await (backend === 'openssl' ? signerProcess : signerHere)(scratch, signerFile);

  const credentials = options.credentials ?? {
    type: 'file',
    directory: join(directory, 'accounts'),
    keyFile: write('store.key', `${KeyRing.generateKey()}\n`),
  };
  const store = await openCredentialStore(
    bindSettings<StoreSettings>(STORE_VARIANTS, credentials),
    { logger: capturedLog().logger },
  );
  scratch.defer(() => store.close());
  for (const id of accounts) await store.write(id, credentialsOf(id), ABSENT);

  const { passportUrl, tokenUrl, apiUrl } = sandbox;
  const config = {
    listen: { port: 0 },
    ops: { port: 0 },
    tls: { cert: 'broker.crt', key: 'broker.key', clientCa: 'ca.crt' },
    moex: { passportUrl, tokenUrl, apiUrl },
    signer: { type: 'service', url: signer.url, tls: identities.broker.files },
    credentials,
    consumers: CONSUMERS,
  };
  /** Writes a broker configuration. Each changed section replaces the usual one whole. */
  const configure = (changes = {}, name = `broker-${randomUUID()}.yaml`) =>
    write(name, stringify({ ...config, ...changes }, { aliasDuplicateObjects: false }));

  /** The sandbox API's status for a token: 200 if it is good. */
  const apiStatus = async (token: string) => {
    const reply = await fetch(apiUrl, { headers: { authorization: `Bearer ${token}` } });
    await reply.arrayBuffer();
    return reply.status;
  };
  const files = { directory, write, config, configure };
  return { scratch, ...files, ca, certify, identities, gost, sandbox, signer, store, apiStatus };
}

async function signerHere(scratch: Scratch, file: string) {
  const log = capturedLog();
  let audit = '';
  const auditOutput = (line: string) => void (audit += line);
  const signer = await startSigner(file, { logger: log.logger, auditOutput, environment: {} });
  scratch.defer(() => signer.close());
  return {
    url: signer.url,
    output: () => log.lines.join('') + audit,
    stop: () => signer.close(),
  };
}

async function signerProcess(scratch: Scratch, file: string) {
  const child = start(scratch, process.execPath, [CLI, 'signer', '--config', file]);
  const [, url] = await child.printed(/"url":"([^"]+)"/);
  return { url: url!, output: () => child.output, stop: () => child.stop() };
}
