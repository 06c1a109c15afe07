import { randomBytes } from 'node:crypto';
import { ABSENT } from '#libs/credentials/credential-store.js';
import type { Credentials } from '#libs/credentials/credentials.js';
import { openCredentialStore } from '#libs/credentials/open-store.js';
import type { StoreSettings } from '#libs/credentials/store-settings.js';
import { generateGostIdentity } from '#libs/gost/gost-key.js';
import { createLogger } from '#libs/telemetry/logger.js';
import { CertificateAuthority } from '#libs/tls/certificate-authority.js';
import { KeyRing } from '#libs/credentials/key-ring.js';
import type { DemoFolder } from './demo-folder.js';

export const DEMO_ACCOUNTS = ['desk-a', 'desk-b'] as const;

const LOOPBACK = { dns: ['localhost'], ip: ['127.0.0.1'] };
const TLS_NAMES = {
  sandbox: LOOPBACK,
  signer: LOOPBACK,
  broker: { ...LOOPBACK, dns: ['broker.internal', 'localhost'] },
  'risk-engine': { uri: ['spiffe://example.org/risk-engine'] },
  operator: {},
};

/** Makes a throw-away PKI, a store key, and each user's GOST key and passwords. */
export async function writeSecrets(folder: DemoFolder): Promise<Credentials[]> {
  const ca = await CertificateAuthority.create('moex-token-broker demo CA');
  folder.write('ca.crt', ca.cert);
  for (const [commonName, names] of Object.entries(TLS_NAMES)) {
    const { cert, key } = await ca.issue({ commonName, ...names });
    folder.write(`${commonName}.crt`, cert);
    folder.write(`${commonName}.key`, key);
  }
  folder.write('store.key', `${KeyRing.generateKey()}\n`);
  return Promise.all(DEMO_ACCOUNTS.map((id) => writeUser(folder, id)));
}

export async function storeAccounts(settings: StoreSettings, users: Credentials[]): Promise<void> {
  const store = await openCredentialStore(settings, { logger: createLogger('silent') });
  for (const user of users) await store.write(user.signing_key, user, ABSENT);
  await store.close();
}

async function writeUser(folder: DemoFolder, id: string): Promise<Credentials> {
  const login = `${id}@example.org`;
  const { certificate, privateKey } = await generateGostIdentity({ commonName: login });
  folder.write(`${id}.gost.crt`, certificate);
  folder.write(`${id}.gost.key`, privateKey);
  const newSecret = (name: string): string => {
    const secret = randomBytes(12).toString('hex');
    folder.write(`${id}.${name}`, `${secret}\n`);
    return secret;
  };
  return {
    login,
    password: newSecret('password'),
    client_id: `${id}-client`,
    client_secret: newSecret('client-secret'),
    signing_key: id,
    scopes: ['spfi'],
  };
}
