import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import supertest from 'supertest';
import { CertificateAuthority } from '../../libs/tls/certificate-authority.js';
import { start } from './child.js';
import { program } from './programs.js';
import { freePort, type Scratch } from './scratch.js';
import { waitFor } from './wait-for.js';

/** For `describeWith`. */
export const KUBERNETES_PROGRAMS = ['etcd', 'kube-apiserver'];

export type Kubernetes = Awaited<ReturnType<typeof startKubernetes>>;

/** A real API server on loopback. It has no controllers and no nodes, so it runs no pod. */
export async function startKubernetes(scratch: Scratch) {
  const directory = scratch.directory();
  const write = (name: string, content: string | Buffer) => {
    writeFileSync(join(directory, name), content, { mode: 0o600 });
    return join(directory, name);
  };
  const ca = await CertificateAuthority.create('Cluster CA');
  const caFile = write('ca.crt', ca.cert);
  const serving = await ca.issue({ commonName: 'kube-apiserver', ip: ['127.0.0.1'] });
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const tokenKey = write('tokens.key', privateKey.export({ type: 'pkcs1', format: 'pem' }));
  const adminToken = randomUUID();

  const etcdUrl = await startEtcd(scratch);
  const port = await freePort();
  const url = `https://127.0.0.1:${port}`;
  const flags = {
    'etcd-servers': etcdUrl,
    'bind-address': '127.0.0.1',
    'secure-port': port,
    // A loopback address may be advertised only if nothing publishes it as an endpoint.
    'advertise-address': '127.0.0.1',
    'endpoint-reconciler-type': 'none',
    'service-cluster-ip-range': '10.96.0.0/16',
    'tls-cert-file': write('server.crt', serving.cert),
    'tls-private-key-file': write('server.key', serving.key),
    'token-auth-file': write('tokens.csv', `${adminToken},admin,admin,system:masters\n`),
    'authorization-mode': 'RBAC',
    'service-account-issuer': url,
    'service-account-key-file': tokenKey,
    'service-account-signing-key-file': tokenKey,
  };
  const server = start(scratch, program('kube-apiserver'), asArguments(flags), { cwd: directory });

  const agent = new Agent({ ca: ca.cert, keepAlive: true });
  scratch.defer(() => agent.destroy());
  /** A supertest request as the cluster's administrator. */
  const request = (method: 'get' | 'post' | 'put' | 'delete', path: string) =>
    supertest(url)[method](path).agent(agent).auth(adminToken, { type: 'bearer' });
  /** Posts an object, and returns what the server made of it. */
  const create = async (path: string, object: object) => {
    const { status, body } = await request('post', path).send(object);
    if (status !== 201) throw new Error(`POST ${path} got ${status}: ${body.message}`);
    return body;
  };
  await waitFor(() => request('get', '/readyz').expect(200), 120_000).catch((cause: unknown) => {
    throw new Error(`kube-apiserver did not become ready:\n${server.output}`, { cause });
  });

  const kubeconfig = {
    clusters: [{ name: 'test', cluster: { server: url, 'certificate-authority': caFile } }],
    users: [{ name: 'admin', user: { token: adminToken } }],
    contexts: [{ name: 'test', context: { cluster: 'test', user: 'admin' } }],
    'current-context': 'test',
  };
  const accountsOf = (namespace: string) => `/api/v1/namespaces/${namespace}/serviceaccounts`;
  return {
    ...{ url, ca: ca.cert, adminToken, request, create },
    kubeconfig: write('kubeconfig', JSON.stringify(kubeconfig)),
    createNamespace: (name: string, labels = {}) =>
      create('/api/v1/namespaces', { metadata: { name, labels } }),
    createServiceAccount: (namespace: string, name: string) =>
      create(accountsOf(namespace), { metadata: { name } }),
    /** The token that a kubelet would project into a pod of this service account. */
    async serviceAccountToken(namespace: string, name: string, audiences: string[] = []) {
      const issued = await create(`${accountsOf(namespace)}/${name}/token`, {
        spec: { audiences },
      });
      return issued.status.token as string;
    },
  };
}

async function startEtcd(scratch: Scratch) {
  const url = `http://127.0.0.1:${await freePort()}`;
  const peerUrl = `http://127.0.0.1:${await freePort()}`;
  const flags = {
    'data-dir': scratch.directory(),
    'unsafe-no-fsync': true,
    'listen-client-urls': url,
    'advertise-client-urls': url,
    'listen-peer-urls': peerUrl,
    'initial-advertise-peer-urls': peerUrl,
    'initial-cluster': `default=${peerUrl}`,
  };
  await start(scratch, program('etcd'), asArguments(flags)).printed(/ready to serve client/);
  return url;
}

function asArguments(flags: object) {
  return Object.entries(flags).map(([name, value]) => `--${name}=${value}`);
}
