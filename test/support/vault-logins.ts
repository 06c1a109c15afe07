import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { KUBERNETES_PROGRAMS, startKubernetes } from './kubernetes.js';
import type { Scratch } from './scratch.js';
import { VaultServer } from './vault-server.js';

const TERMS = { token_policies: ['broker'], token_ttl: '10m' };

export function fileWith(scratch: Scratch, text: string) {
  const path = join(scratch.directory(), 'file');
  writeFileSync(path, text);
  return path;
}

/** A Vault under a private CA, which trusts that CA's client certificates too. */
export async function startVaultForCertificates(scratch: Scratch) {
  const ca = await CertificateAuthority.create('Vault CA');
  const server = await ca.issue({ commonName: 'vault', ip: ['127.0.0.1'] });
  const vault = await VaultServer.start(scratch, { tls: { ...server, ca: ca.cert } });
  await vault.call('POST', 'sys/auth/cert', { type: 'cert' });
  await vault.call('POST', 'auth/cert/certs/broker', {
    certificate: ca.cert,
    allowed_common_names: ['broker'],
    ...TERMS,
  });
  const { cert, key } = await ca.issue({ commonName: 'broker' });
  const tls = { ca: vault.node.caFile, cert: fileWith(scratch, cert), key: fileWith(scratch, key) };
  return { vault, ca, login: { tls, auth: { method: 'cert' } } };
}

/**
 * Starts an API server, and binds the Vault role `moex-broker` to the service account `broker`
 * there. Returns the way to get a token of that account, or of `stranger`.
 */
export async function bindServiceAccount(scratch: Scratch, vault: VaultServer) {
  const kubernetes = await startKubernetes(scratch);
  await kubernetes.createNamespace('clearing');
  for (const name of ['broker', 'stranger'])
    await kubernetes.createServiceAccount('clearing', name);
  await vault.call('POST', 'sys/auth/kubernetes', { type: 'kubernetes' });
  await vault.call('POST', 'auth/kubernetes/config', {
    kubernetes_host: kubernetes.url,
    kubernetes_ca_cert: kubernetes.ca,
    token_reviewer_jwt: kubernetes.adminToken,
    disable_local_ca_jwt: true,
  });
  await vault.call('POST', 'auth/kubernetes/role/moex-broker', {
    bound_service_account_names: ['broker'],
    bound_service_account_namespaces: ['clearing'],
    audience: 'vault',
    ...TERMS,
  });
  return (account = 'broker', audience = 'vault') =>
    kubernetes.serviceAccountToken('clearing', account, [audience]);
}

export interface VaultWithLogin {
  vault: VaultServer;
  /** What to lay over `vault.credentials`. It outlasts `reset()`. */
  login: object;
}

type LoginMethod = [name: string, programs: string[], (s: Scratch) => Promise<VaultWithLogin>];

/** Each way to log in, with the programs that it needs and a Vault that is set up for it. */
export const LOGIN_METHODS: LoginMethod[] = [
  [
    'approle',
    ['vault'],
    async (scratch) => ({ vault: await VaultServer.start(scratch), login: {} }),
  ],
  [
    'token',
    ['vault'],
    async (scratch) => {
      const vault = await VaultServer.start(scratch);
      const tokenFile = fileWith(scratch, `${await vault.issueToken()}\n`);
      return { vault, login: { auth: { method: 'token', tokenFile } } };
    },
  ],
  ['cert', ['vault'], startVaultForCertificates],
  [
    'kubernetes',
    ['vault', ...KUBERNETES_PROGRAMS],
    async (scratch) => {
      const vault = await VaultServer.start(scratch);
      const tokenOf = await bindServiceAccount(scratch, vault);
      const jwtFile = fileWith(scratch, await tokenOf());
      return { vault, login: { auth: { method: 'kubernetes', role: 'moex-broker', jwtFile } } };
    },
  ],
];
