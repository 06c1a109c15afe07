import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { VERSION } from '../../libs/runtime/version.js';
import { run } from '../support/child.js';
import { describeWith } from '../support/programs.js';
import { CASES, CUSTOM_KINDS, NAMES, PEER } from './chart-cases.js';
import { CHART, helm, render, type Release } from './helm.js';

async function schemaMistakes(manifests: object[]): Promise<string[]> {
  const input = JSON.stringify(manifests);
  const checked = await run(process.execPath, ['test/deploy/check-manifests.mjs'], { input });
  if (checked.code !== 0) throw new Error(checked.stderr);
  return JSON.parse(checked.stdout);
}

const selects = ({ matchLabels }: any, { metadata }: any) =>
  Object.entries(matchLabels).every(([key, value]) => metadata.labels[key] === value);

describeWith('helm')('the rendered chart', () => {
  const releases = {} as Record<keyof typeof CASES, Release>;
  beforeAll(async () => {
    for (const name of NAMES) releases[name] = await render(CASES[name][0], CASES[name][1]);
  }, 180_000);

  test.each(NAMES)('Helm lints the %s case', async (name) => {
    const args = ['lint', '--strict', '--kube-version', '1.35.0', CHART];
    expect(await helm(args, CASES[name][0], CASES[name][1])).toMatchObject({ code: 0, stderr: '' });
  });

  test('every custom resource passes its schema', async () => {
    const manifests = NAMES.flatMap((name) => releases[name].manifests);
    // The API server checks the other kinds, in cluster.spec.ts.
    const custom = manifests.filter(({ kind }) => kind in CUSTOM_KINDS);
    expect(await schemaMistakes(custom)).toEqual([]);
    expect([...new Set(manifests.map(({ kind }) => kind))].sort().join(' ')).toBe(
      'Certificate ConfigMap CronJob Deployment NetworkPolicy PersistentVolumeClaim ' +
        'PodDisruptionBudget PrometheusRule Service ServiceAccount ServiceMonitor',
    );
  });

  test('the schema check fails on a misspelt field, a wrong type and a missing field', async () => {
    const spoilt = (kind: string, from: string, to: string) =>
      JSON.parse(JSON.stringify(releases.largest.get(kind)).replace(from, to));
    expect(
      await schemaMistakes([
        spoilt('ServiceMonitor', '"15s"', '15'),
        spoilt('ServiceMonitor', 'interval', 'intreval'),
        spoilt('PrometheusRule', '"for"', '"four"'),
        spoilt('Certificate', 'secretName', 'secret'),
      ]),
    ).toEqual([
      expect.stringContaining('/spec/endpoints/0/interval must be string'),
      expect.stringContaining('/spec/endpoints/0/intreval is unknown'),
      expect.stringContaining('/four is unknown'),
      expect.stringMatching(/must have required property .?secretName/),
      expect.stringContaining('/spec/secret is unknown'),
    ]);
  });

  test("every container is unprivileged and read-only, and sees its files' changes", () => {
    const { largest, hsm } = releases;
    for (const { spec } of [
      hsm.pod(),
      ...['broker', 'signer', 'rotation'].map((p) => largest.pod(p)),
    ]) {
      expect(spec).toMatchObject({
        automountServiceAccountToken: false,
        securityContext: { runAsNonRoot: true, seccompProfile: { type: 'RuntimeDefault' } },
      });
      for (const container of [...spec.containers, ...(spec.initContainers ?? [])]) {
        expect(container.securityContext).toEqual({
          allowPrivilegeEscalation: false,
          readOnlyRootFilesystem: true,
          capabilities: { drop: ['ALL'] },
        });
        expect(JSON.stringify(container.volumeMounts)).not.toContain('subPath');
      }
    }
    expect(releases.smallest.pod().spec.securityContext).not.toHaveProperty('runAsUser');
  });

  test("each selector picks its own part's pods and no others", () => {
    const { largest } = releases;
    const selectors = {
      Deployment: (spec: any) => spec.selector,
      PodDisruptionBudget: (spec: any) => spec.selector,
      Service: (spec: any) => ({ matchLabels: spec.selector }),
      NetworkPolicy: (spec: any) => spec.podSelector,
    };
    for (const [kind, selectorOf] of Object.entries(selectors)) {
      for (const { metadata, spec } of largest.all(kind)) {
        const parts = ['broker', 'signer', 'rotation'];
        const picked = parts.filter((part) => selects(selectorOf(spec), largest.pod(part)));
        expect(picked).toEqual([metadata.labels['app.kubernetes.io/component']]);
      }
    }
  });

  test('two replicas roll with no gap, and one that cannot share its work never has a twin', async () => {
    expect(releases.vault.get('Deployment').spec).toMatchObject({
      replicas: 2,
      strategy: { rollingUpdate: { maxUnavailable: 0 } },
    });
    const ownDisk = { broker: { replicas: 1 }, storage: { accessMode: 'ReadWriteOnce' } };
    const noRedis = { broker: { replicas: 1, config: { redis: null } } };
    for (const release of [await render('file', ownDisk), await render('vault', noRedis)]) {
      expect(release.get('Deployment').spec.strategy).toEqual({ type: 'Recreate' });
      expect(release.get('PodDisruptionBudget')).toBeUndefined();
    }
  });

  test('a change of consumers restarts nothing, and any other setting does', async () => {
    const podWith = async (config: object) => (await render('vault', { broker: { config } })).pod();
    expect(await podWith({ consumers: [] })).toEqual(releases.vault.pod());
    expect(await podWith({ log: { level: 'debug' } })).not.toEqual(releases.vault.pod());
  });

  test('settings pass through unchanged', async () => {
    const config = {
      limits: { bodyBytes: 10485760, waitSeconds: 0.5 },
      redis: { tls: {} },
      tls: { clientCa: '/etc/moex/configmaps/consumers/ca.crt' },
      moex: { extraFields: { a: '007', b: 'Стол: {{ "А" }}\n---\n# x' } },
    };
    expect((await render('vault', { broker: { config } })).config()).toMatchObject(config);
  });

  test('a recovery key is mounted from its Secret and named in the settings', async () => {
    const release = await render('vault', { broker: { recoveryKeySecret: 'moex-recovery' } });
    const mountPath = '/etc/moex/secrets/moex-recovery';
    expect(release.config().redis).toEqual({
      urlFile: '/etc/moex/secrets/moex-redis/url',
      recoveryKeyFile: `${mountPath}/recovery.key`,
    });
    const { containers, volumes } = release.pod().spec;
    const { name } = containers[0].volumeMounts.find((each: any) => each.mountPath === mountPath);
    expect(volumes.find((each: any) => each.name === name).secret.secretName).toBe('moex-recovery');
  });

  test('the network policies admit only those named, and an empty list admits no one', async () => {
    const { largest, file } = releases;
    const signer = file.get('NetworkPolicy', 'signer').spec;
    expect(signer.policyTypes).toEqual(['Ingress', 'Egress']);
    expect(signer.egress).toBeUndefined();
    expect(signer.ingress).toEqual([{ ports: [{ port: 8444 }], from: [expect.anything()] }]);
    expect(selects(signer.ingress[0].from[0].podSelector, file.pod())).toBe(true);

    const { ingress, egress } = largest.get('NetworkPolicy').spec;
    expect(ingress[1]).toEqual({ ports: [{ port: 9464 }], from: [PEER] });
    expect(selects(ingress[0].from[1].podSelector, largest.pod('rotation'))).toBe(true);
    expect(egress.map(({ ports }: any) => ports[0].port)).toEqual([53, 8444, 443]);

    const closed = await render('hsm', { networkPolicy: { consumers: [] } });
    expect(closed.get('NetworkPolicy').spec).not.toHaveProperty('ingress');
  });

  test('Prometheus finds the ops ports, which no load balancer carries', () => {
    const { largest } = releases;
    const { jobLabel, selector, endpoints } = largest.get('ServiceMonitor').spec;
    const scraped = largest
      .all('Service')
      .filter(({ spec }) => spec.ports.some(({ name }: any) => name === endpoints[0].port));
    expect(scraped.map((each) => [each.metadata.labels[jobLabel], each.spec.clusterIP])).toEqual([
      ['moex-broker', 'None'],
      ['moex-signer', 'None'],
    ]);
    expect(scraped.every((service) => selects(selector, service))).toBe(true);
  });

  test('the rules and the dashboard are installed as they are', () => {
    const read = (name: string) => parse(readFileSync(`${CHART}/files/${name}`, 'utf8'));
    const { vault } = releases;
    const { data } = vault
      .all('ConfigMap')
      .find(({ metadata }) => metadata.labels.grafana_dashboard);
    expect(vault.get('PrometheusRule').spec).toEqual(read('alerts.yaml'));
    expect(JSON.parse(data['moex-token-broker.json'])).toEqual(read('dashboard.json'));
  });

  test('the rotation job may rotate one account, and never repeats a failure', () => {
    const { largest } = releases;
    expect(largest.config().consumers.at(-1)).toMatchObject({ accounts: ['007'], can: ['rotate'] });
    expect(largest.config().consumers.at(-1).signingKeys).toEqual([]);
    expect(largest.get('CronJob', 'rotation').spec.jobTemplate.spec.backoffLimit).toBe(0);
    expect(largest.pod('rotation').spec.restartPolicy).toBe('Never');
  });

  test("consumers' limits reach the broker's file, empty lists too", async () => {
    const consumer = { identity: { dns: 'a.test' }, accounts: ['a'], can: ['call', 'rotate'] };
    const consumers = [
      { ...consumer, name: 'some', calls: ['* /reports/*'], signingKeys: ['*-a'] },
      { ...consumer, name: 'none', calls: [], signingKeys: [] },
    ];
    const release = await render('vault', { broker: { config: { consumers } } });
    expect(release.config().consumers).toEqual(consumers);
  });

  test('the accounts outlive the release', () => {
    const { annotations } = releases.file.get('PersistentVolumeClaim').metadata;
    expect(annotations['helm.sh/resource-policy']).toBe('keep');
  });

  test.each(['7', '2026.prod', 'a'.repeat(53)])(
    'the release %s gets lawful names',
    async (name) => {
      const { manifests } = await render('file', {}, name);
      for (const { kind, metadata } of manifests) {
        expect(metadata.name).toMatch(/^[a-z][a-z0-9-]*[a-z0-9]$/);
        expect(metadata.name.length).toBeLessThanOrEqual(kind === 'CronJob' ? 52 : 63);
      }
    },
  );

  test("the image's default tag is the package's version", () => {
    expect(releases.vault.pod().spec.containers[0].image).toBe(`moex-token-broker:${VERSION}`);
  });

  test('the notes give the URL, what the pods wait for, the Vault role and warnings', async () => {
    const install = ['install', 'moex-token-broker', CHART, '--dry-run=client'];
    const { stdout } = await helm(install, 'vault', { broker: { config: { consumers: [] } } });
    const [, notes] = stdout.split('\nNOTES:\n');
    expect(notes).toContain('https://moex-token-broker.clearing.svc:8443/v1/tokens/ACCOUNT');
    expect(notes).toContain('ConfigMap vault-ca\n  Secret moex-redis');
    expect(notes).toContain('bound_service_account_namespaces=clearing audience=vault');
    expect(notes).toContain('no one can read a token');
  });
});
