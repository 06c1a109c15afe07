/** A whole set-up on loopback with made-up users, for `demo` and `init --sandbox`. */
import { randomBytes } from 'node:crypto';
import { ABSENT } from '#libs/credentials/credential-store.js';
import type { Credentials } from '#libs/credentials/credentials.js';
import { KeyRing } from '#libs/credentials/key-ring.js';
import { openCredentialStore } from '#libs/credentials/open-store.js';
import { generateGostIdentity } from '#libs/gost/gost-key.js';
import { createLogger } from '#libs/telemetry/logger.js';
import { CertificateAuthority } from '#libs/tls/certificate-authority.js';
import { loadBrokerSettings } from '../../broker/index.js';
import { moexUrlsAt } from '../../sandbox/sandbox.js';
import { authorityFiles, certificateFiles, requestsOf, serverRequest } from './certificates.js';
import { brokerFile, sandboxFile, signerFile } from './configuration-files.js';
import { operatorGrant, type Files, type Plan, type Service } from './plan.js';

export const SANDBOX_ACCOUNTS = ['desk-a', 'desk-b'] as const;
export const SANDBOX_CONSUMER = 'risk-engine';

const LOOPBACK: Service['hosts'] = ['127.0.0.1', 'localhost'];

export type Ports = Record<'broker' | 'brokerOps' | 'signer' | 'signerOps' | 'sandbox', number>;

export function sandboxPlan(ports: Ports): Plan {
  const [listenHost] = LOOPBACK;
  return {
    broker: {
      hosts: [listenHost, 'broker.internal', 'localhost'],
      listenHost,
      port: ports.broker,
      opsPort: ports.brokerOps,
    },
    signer: { hosts: LOOPBACK, listenHost, port: ports.signer, opsPort: ports.signerOps },
    moex: { ...moexUrlsAt(`https://${listenHost}:${ports.sandbox}`), ca: 'ca.crt' },
    keys: SANDBOX_ACCOUNTS.map((name) => ({
      name,
      backend: 'javascript',
      settings: { certificate: `${name}.gost.crt`, privateKey: `${name}.gost.key` },
    })),
    consumers: [
      {
        name: SANDBOX_CONSUMER,
        identity: { uri: `spiffe://example.org/${SANDBOX_CONSUMER}` },
        accounts: ['desk-*'],
        can: ['read', 'call'],
      },
      operatorGrant('operator'),
    ],
  };
}

export function sandboxConfigurations(users: Credentials[], ports: Ports): Files {
  const plan = sandboxPlan(ports);
  return {
    'broker.yaml': brokerFile(plan),
    'signer.yaml': signerFile(plan),
    'sandbox.yaml': sandboxFile(users, ports.sandbox),
  };
}

/** Makes a CA, its certificates, a store key, and each user's GOST key and passwords. */
export async function sandboxSecrets(plan: Plan): Promise<{ files: Files; users: Credentials[] }> {
  const authority = await CertificateAuthority.create('moex-token-broker sandbox CA');
  const requests = { ...requestsOf(plan), sandbox: serverRequest('sandbox', LOOPBACK) };
  const files: Files = {
    ...(await authorityFiles(authority)),
    ...(await certificateFiles(authority, requests)),
    'store.key': `${KeyRing.generateKey()}\n`,
  };
  const users = SANDBOX_ACCOUNTS.map(newUser);
  for (const { login, password, client_secret: clientSecret, signing_key: id } of users) {
    const { certificate, privateKey } = await generateGostIdentity({ commonName: login });
    files[`${id}.gost.crt`] = certificate;
    files[`${id}.gost.key`] = privateKey;
    files[`${id}.password`] = `${password}\n`;
    files[`${id}.client-secret`] = `${clientSecret}\n`;
  }
  return { files, users };
}

export async function storeAccounts(brokerPath: string, users: Credentials[]): Promise<void> {
  // No overrides: variables meant for a real broker must not put made-up users into its store.
  const { credentials } = loadBrokerSettings(brokerPath, {});
  const store = await openCredentialStore(credentials, { logger: createLogger('silent') });
  for (const user of users) await store.write(user.signing_key, user, ABSENT);
  await store.close();
}

function newUser(id: string): Credentials {
  return {
    login: `${id}@example.org`,
    password: randomBytes(12).toString('hex'),
    client_id: `${id}-client`,
    client_secret: randomBytes(12).toString('hex'),
    signing_key: id,
    scopes: ['spfi'],
  };
}
