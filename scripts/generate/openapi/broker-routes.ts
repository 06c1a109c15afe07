import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Route } from '#libs/api-server/operation.js';
import { CertificateAuthority } from '#libs/tls/certificate-authority.js';
import { KeyRing } from '#libs/credentials/key-ring.js';
import { startBroker } from '../../../apps/broker/broker.js';

// With no account, the broker calls none of its upstreams.
const UNUSED_URL = 'https://127.0.0.1:1';
const TLS = { cert: 'broker.crt', key: 'broker.key' };
const CONFIG = {
  listen: { port: 0 },
  ops: { port: 0 },
  tls: { ...TLS, clientCa: 'ca.crt' },
  moex: { passportUrl: UNUSED_URL, tokenUrl: UNUSED_URL },
  signer: { type: 'service', url: UNUSED_URL, tls: TLS },
  credentials: { type: 'file', directory: 'accounts', keyFile: 'store.key' },
  consumers: [{ name: 'nobody', identity: { dns: 'nobody.test' }, accounts: ['none'] }],
};

/** Starts an empty broker and asks it, so that no list of routes has to be kept by hand. */
export async function brokerRoutes(): Promise<Route[]> {
  const ca = await CertificateAuthority.create('Throw-away CA');
  const { cert, key } = await ca.issue({ commonName: 'broker', ip: ['127.0.0.1'] });
  const files = {
    'ca.crt': ca.cert,
    [TLS.cert]: cert,
    [TLS.key]: key,
    'store.key': KeyRing.generateKey(),
    'broker.yaml': JSON.stringify(CONFIG),
  };
  const directory = mkdtempSync(join(tmpdir(), 'moex-openapi-'));
  try {
    for (const [name, content] of Object.entries(files))
      writeFileSync(join(directory, name), content, { mode: 0o600 });
    const options = { environment: {}, output: () => undefined };
    const broker = await startBroker(join(directory, 'broker.yaml'), options);
    await broker.close();
    return broker.routes;
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}
