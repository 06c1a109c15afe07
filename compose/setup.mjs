// Runs before the other services at each `docker compose up`, and adds only what is missing.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { loadBrokerSettings } from '../dist/apps/broker/settings/broker-settings.js';
import { ABSENT } from '#libs/credentials/credential-store.js';
import { openCredentialStore } from '#libs/credentials/open-store.js';
import { generateGostIdentity } from '#libs/gost/gost-key.js';
import { createLogger } from '#libs/telemetry/logger.js';
import { CertificateAuthority } from '#libs/tls/certificate-authority.js';

const HOSTS = {
  broker: ['broker-1', 'broker-2', 'localhost'],
  sandbox: ['sandbox', 'localhost'],
  signer: ['signer'],
  operator: ['operator'],
};

const [folder] = process.argv.slice(2);
const has = (name) => existsSync(join(folder, name));
const write = (name, text) => writeFileSync(join(folder, name), text, { mode: 0o600 });
const beside = (name) => join(import.meta.dirname, name);

async function makeCertificates() {
  if (has('ca.crt')) return;
  const ca = await CertificateAuthority.create('Playground CA');
  for (const [name, dns] of Object.entries(HOSTS)) {
    const ip = dns.includes('localhost') ? ['127.0.0.1'] : [];
    const { cert, key } = await ca.issue({ commonName: name, dns, ip });
    write(`${name}.key`, key);
    write(`${name}.crt`, cert);
  }
  // Last, so that an interrupted run starts over.
  write('ca.crt', ca.cert);
}

async function makeSigningKey(login) {
  if (has(`${login}.gost.crt`)) return;
  const { certificate, privateKey } = await generateGostIdentity({ commonName: login });
  write(`${login}.gost.key`, privateKey);
  write(`${login}.gost.crt`, certificate);
}

async function storeAccount(store, { login, password, clientId, clientSecret }) {
  if (await store.read(login)) return;
  const client = { client_id: clientId, client_secret: clientSecret };
  const account = { login, password, ...client, signing_key: login, scopes: ['spfi'] };
  await store.write(login, account, ABSENT);
}

await makeCertificates();
const { credentials } = loadBrokerSettings(beside('broker.yaml'));
const store = await openCredentialStore(credentials, { logger: createLogger('warn') });
for (const user of parse(readFileSync(beside('sandbox.yaml'), 'utf8')).users) {
  await makeSigningKey(user.login);
  await storeAccount(store, user);
}
await store.close();
console.log('Certificates, signing keys and accounts are ready.');
