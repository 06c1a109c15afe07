import { readFileSync } from 'node:fs';
import { loadBrokerSettings } from '../../apps/broker/settings/broker-settings.js';
import { SIGNER_ENVIRONMENT_PREFIX, SignerSettings } from '../../apps/signer/signer-settings.js';
import { loadSettings } from '../../libs/config/load-settings.js';
import { KeyRing } from '../../libs/credentials/key-ring.js';
import { CLI, run, start } from '../support/child.js';
import { KUBERNETES_PROGRAMS } from '../support/kubernetes.js';
import { describeWith } from '../support/programs.js';
import { startRedis } from '../support/redis.js';
import { Scratch } from '../support/scratch.js';
import { credentialsOf, startSite, type Site } from '../support/site.js';
import { createSoftHsm } from '../support/softhsm.js';
import { waitFor } from '../support/wait-for.js';
import { bindServiceAccount } from '../support/vault-logins.js';
import { VaultServer } from '../support/vault-server.js';
import { render, type Example, type Release } from './helm.js';
import { Network } from './network.js';
import { layOutPod, tlsSecret, type Cluster } from './pod.js';

jest.setTimeout(180_000);

const HOSTS: Record<string, string> = {
  broker: 'moex-token-broker.clearing.svc',
  signer: 'moex-token-broker-signer.clearing.svc',
};
const network = new Network(Object.values(HOSTS));
const shared = new Scratch();
const scratch = new Scratch();
let site: Site, vault: VaultServer, cluster: Cluster;
let redis: Awaited<ReturnType<typeof startRedis>>;

beforeAll(async () => {
  site = await startSite(shared, { accounts: [], spares: ['desk-a'] });
  redis = await startRedis(shared);
  const hsm = await createSoftHsm(shared);
  const { certificate, privateKey } = site.gost['desk-a']!;
  cluster = {
    ca: site.ca,
    secrets: {
      'moex-redis': { url: redis.url },
      'moex-store': { key: KeyRing.generateKey() },
      'moex-hsm': { pin: hsm.pin, 'client.conf': readFileSync(hsm.env.SOFTHSM2_CONF) },
      'moex-broker-tls': await tlsSecret(site.ca, [HOSTS.broker!, 'broker.test']),
      'desk-a-gost': { certificate, key: privateKey },
      'desk-a-password': { password: 'marker-rotated' },
    },
    configMaps: { 'vault-ca': { 'ca.crt': site.ca.cert } },
    emptyDirs: { 'hsm-client': { 'libpkcs11.so': readFileSync(hsm.credentials.module) } },
    serviceAccountToken: 'not issued yet',
  };
});
afterEach(scratch.dispose);
afterAll(shared.dispose);

describeWith('helm')('the rendered configuration passes its own validation', () => {
  const validate = async (release: Release) =>
    loadBrokerSettings((await layOutPod(scratch, cluster, release, 'broker')).args.at(-1)!, {});

  test.each<[Example, string]>([
    ['vault', 'vault'],
    ['file', 'file'],
    ['hsm', 'pkcs11'],
  ])('for the %s example as it is', async (example, type) => {
    expect((await validate(await render(example))).credentials.type).toBe(type);
  });

  test('for the signer', async () => {
    const { args } = await layOutPod(scratch, cluster, await render('file'), 'signer');
    const { keys } = loadSettings(SignerSettings, args.at(-1)!, SIGNER_ENVIRONMENT_PREFIX, {});
    expect([...keys.keys()]).toEqual(['desk-a']);
  });

  test('for one replica with no Redis, signing at CryptoPro DSS', async () => {
    const passwordFile = '/etc/moex/secrets/desk-a-password/password';
    const signer = {
      ...{ type: 'cryptopro-dss', url: null, clientId: 'broker' },
      ...{ tokenUrl: 'https://dss.test/token', signUrl: 'https://dss.test/sign' },
      keys: { 'desk-a': { username: 'a', passwordFile } },
    };
    const broker = { replicas: 1, config: { redis: null, signer } };
    const settings = await validate(await render('vault', { broker }));
    expect([settings.redis, settings.signer.tls.ca]).toEqual([undefined, undefined]);
  });

  test('and fails it for a file that is not mounted, or a misspelt setting', async () => {
    const config = { credentials: { keyFile: '/etc/moex/store.key' }, renewl: { a: 1 } };
    await expect(validate(await render('file', { broker: { config } }))).rejects.toThrow(
      /Did you mean "renewal".*credentials.keyFile/s,
    );
  });
});

describeWith(
  'helm',
  'vault',
  ...KUBERNETES_PROGRAMS,
)('the pods run', () => {
  beforeAll(async () => {
    vault = await VaultServer.start(shared, { tls: await site.certify('vault') });
    const tokenOf = await bindServiceAccount(shared, vault);
    cluster.serviceAccountToken = await tokenOf();
  });

  const operator = { name: 'operator', identity: { dns: 'admin.test' }, accounts: ['*'] };

  /** Only the addresses of what is outside the cluster, and the consumers, differ from the example. */
  const renderHere = (example: Example, can = ['read', 'rotate']) =>
    render(example, {
      certManager: { dnsNames: ['broker.test'] },
      broker: {
        config: {
          moex: { passportUrl: site.sandbox.passportUrl, tokenUrl: site.sandbox.tokenUrl },
          ...(example !== 'file' && { signer: { url: site.signer.url } }),
          ...(example === 'vault' && { credentials: { url: vault.url } }),
          consumers: [{ ...operator, can }],
        },
      },
    });

  async function startPod(release: Release, part: string) {
    const pod = await layOutPod(scratch, cluster, release, part);
    const env = { ...pod.env, ...network.serverEnv(HOSTS[part]!) };
    const child = start(scratch, process.execPath, [CLI, ...pod.args], { env });
    await child.printed(/"listening"/);
    const { startupProbe, livenessProbe, readinessProbe, ports } = pod.container;
    for (const { httpGet } of [startupProbe, livenessProbe, readinessProbe]) {
      const { containerPort } = ports.find(({ name }: any) => name === httpGet.port);
      await network.curl(`http://${HOSTS[part]}:${containerPort}${httpGet.path}`);
    }
    return { ...pod, child };
  }

  function call(path: string, ...args: string[]) {
    const { cert, key, ca } = site.identities.admin.files;
    const tls = ['--cert', cert, '--key', key, '--cacert', ca];
    return network.curl(`https://${HOSTS.broker}:8443${path}`, [...tls, ...args]);
  }

  async function expectWorkingAccount() {
    await call('/v1/accounts/desk-a', '-XPUT', '--json', JSON.stringify(credentialsOf('desk-a')));
    const token = JSON.parse(await call('/v1/tokens/desk-a'));
    expect(await site.apiStatus(token.access_token)).toBe(200);
  }

  beforeEach(() => redis.call('FLUSHALL'));

  test.each<Example>(['vault', 'hsm'])('with the %s store', async (example) => {
    const { child } = await startPod(await renderHere(example), 'broker');
    await expectWorkingAccount();
    expect(await child.stop('SIGTERM')).toBe(0);
  });

  test("with the file store, the chart's signer, an upgrade and the rotation job", async () => {
    const release = await renderHere('file');
    await startPod(release, 'signer');
    const broker = await startPod(release, 'broker');
    await expectWorkingAccount();

    await expect(call('/v1/accounts/desk-a')).rejects.toThrow('403');
    await broker.sync(await renderHere('file', ['inspect']));
    await waitFor(() => call('/v1/accounts/desk-a'));

    site.sandbox.users.update(credentialsOf('desk-a').login, { password: 'marker-rotated' });
    const { args } = await layOutPod(scratch, cluster, release, 'rotation');
    const job = await run(process.execPath, [CLI, ...args], { env: network.clientEnv });
    expect(job).toMatchObject({ code: 0 });
    const status = JSON.parse(await call('/v1/accounts/desk-a'));
    expect(status).toMatchObject({ state: 'healthy', version: 2 });
  });
});
