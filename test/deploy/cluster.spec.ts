import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { VERSION } from '../../libs/runtime/version.js';
import { KUBERNETES_PROGRAMS } from '../support/kubernetes.js';
import { describeUnlessMissing, describeWith } from '../support/programs.js';
import { checkOutRelease, missingHistory } from '../support/release.js';
import { Scratch } from '../support/scratch.js';
import { CASES, NAMES } from './chart-cases.js';
import { startCluster, type TestCluster } from './cluster.js';
import { CHART, type Example } from './helm.js';

jest.setTimeout(180_000);

const REGISTRY = 'registry.example.org:5000/clearing';
const SUCCESS = { code: 0, stderr: '' };
const scratch = new Scratch();
let cluster: TestCluster;
let namespaces = 0;

async function newNamespace() {
  const name = `moex-${++namespaces}`;
  await cluster.createNamespace(name);
  return name;
}

function deploy(verb: string, namespace: string, example: Example, values = {}, chart = CHART) {
  const file = `${chart}/examples/${example}.yaml`;
  return cluster.helm([verb, 'moex-token-broker', chart, '-n', namespace, '-f', file], values);
}

/** Runs one of the manual's `helm install` commands, then upgrades as it says. Returns the images. */
async function followManual(which: 'with operators' | 'plain', example: Example) {
  const manual = readFileSync('docs/deployment.md', 'utf8').replace(/\\\n/g, '');
  const [withOperators, plain] = manual.match(/(?<=^helm install ).*/gm)!;
  const namespace = await newNamespace();
  const args = (which === 'plain' ? plain! : withOperators)
    .replace('-n moex ', `-n ${namespace} `)
    .replace('my-values.yaml', `${CHART}/examples/${example}.yaml`)
    .replace('YOUR-REGISTRY', REGISTRY)
    .split(/ +/);
  for (const verb of ['install', 'upgrade'])
    expect(await cluster.helm([verb, ...args])).toMatchObject(SUCCESS);
  return (await cluster.createPods(namespace)).map(({ spec }) => spec.containers[0].image);
}

const claimsIn = async (namespace: string) =>
  (await cluster.list(`/api/v1/namespaces/${namespace}/persistentvolumeclaims`)).map(
    ({ metadata }) => [metadata.uid, metadata.deletionTimestamp],
  );

describeWith('helm', ...KUBERNETES_PROGRAMS)('on a real API server', () => {
  const [broker, signer] = ['broker', 'signer'].map(
    (part) => `${REGISTRY}/moex-token-${part}:${VERSION}`,
  );
  beforeAll(async () => (cluster = await startCluster(scratch)));
  afterAll(scratch.dispose);

  describe('with no CRDs', () => {
    test("the manual's command for a plain cluster installs and upgrades", async () => {
      expect(await followManual('plain', 'vault')).toEqual([broker]);
    });

    test('an example that needs CRDs names each, with the way round it', async () => {
      const { code, stderr } = await deploy('install', await newNamespace(), 'vault');
      expect(code).toBe(1);
      expect(stderr).toContain('no Certificate CRD. Install cert-manager, or set broker.tlsSecret');
      expect(stderr).toMatch(/no ServiceMonitor CRD.* monitoring.serviceMonitor.enabled=false/);
      expect(stderr).toMatch(/no PrometheusRule CRD.* monitoring.rules.enabled=false/);
    });

    test('the server refuses a misspelt field', async () => {
      const values = { broker: { tolerations: [{ kee: 'pool', operator: 'Exists' }] } };
      const { code, stderr } = await deploy('install', await newNamespace(), 'hsm', values);
      expect([code, stderr]).toEqual([1, expect.stringContaining('kee')]);
    });

    test('the server refuses a pod that is not restricted', async () => {
      const namespace = await newNamespace();
      const securityContext = { allowPrivilegeEscalation: true };
      const initContainers = [{ name: 'a', image: 'a', securityContext }];
      await deploy('install', namespace, 'hsm', { broker: { initContainers } });
      await expect(cluster.createPods(namespace)).rejects.toThrow('violates PodSecurity');
    });
  });

  describe('with the CRDs', () => {
    beforeAll(async () => {
      await cluster.addCrds();
      const priority = { metadata: { name: 'high' }, value: 1000 };
      await cluster.create('/apis/scheduling.k8s.io/v1/priorityclasses', priority);
    });

    test("the manual's command takes every image from the registry that it names", async () => {
      expect(await followManual('with operators', 'vault')).toEqual([broker]);
      expect(await followManual('with operators', 'file')).toEqual([broker, signer, broker]);
    });

    test.each(NAMES)(
      'the %s case installs and upgrades, and its pods are admitted',
      async (name) => {
        const [example, values] = CASES[name];
        const namespace = await newNamespace();
        const ownAccount = { metadata: { name: 'mine' } };
        await cluster.create(`/api/v1/namespaces/${namespace}/serviceaccounts`, ownAccount);
        expect(await deploy('install', namespace, example, values)).toMatchObject(SUCCESS);
        const [before] = await cluster.createPods(namespace);

        const changed: any = structuredClone({ broker: {}, ...values });
        changed.broker.config = { ...changed.broker.config, log: { level: 'debug' } };
        expect(await deploy('upgrade', namespace, example, changed)).toMatchObject(SUCCESS);
        const [after] = await cluster.createPods(namespace);
        expect(after.metadata.annotations).not.toEqual(before.metadata.annotations);
      },
    );

    test('an upgrade can go from rolling replicas to a single one, and back', async () => {
      const namespace = await newNamespace();
      const single = { broker: { replicas: 1, config: { redis: null } } };
      expect(await deploy('install', namespace, 'vault')).toMatchObject(SUCCESS);
      expect(await deploy('upgrade', namespace, 'vault', single)).toMatchObject(SUCCESS);
      expect(await deploy('upgrade', namespace, 'vault')).toMatchObject(SUCCESS);
    });

    describeUnlessMissing(missingHistory())('the released chart', () => {
      test("upgrades to today's and back, and keeps the accounts' claim", async () => {
        const folder = scratch.directory();
        await checkOutRelease(folder, CHART);
        const [namespace, released] = [await newNamespace(), join(folder, CHART)];
        expect(await deploy('install', namespace, 'file', {}, released)).toMatchObject(SUCCESS);
        const claims = await claimsIn(namespace);
        expect(claims).toHaveLength(1);
        for (const chart of [CHART, released]) {
          expect(await deploy('upgrade', namespace, 'file', {}, chart)).toMatchObject(SUCCESS);
          expect(await claimsIn(namespace)).toEqual(claims);
        }
      });
    });
  });
});
