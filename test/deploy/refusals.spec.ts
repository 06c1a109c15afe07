import { BrokerSettings } from '../../apps/broker/settings/broker-settings.js';
import { SignerSettings } from '../../apps/signer/signer-settings.js';
import { settingsOf, type Shape } from '../../libs/config/setting.js';
import { describeWith } from '../support/programs.js';
import { template, type Example } from './helm.js';

const config = (settings: object) => ({ broker: { config: settings } });

async function refusal(example: Example | undefined, changes = {}) {
  const { code, stdout, stderr } = await template(example, changes);
  expect({ code, stdout }).toEqual({ code: 1, stdout: '' });
  expect(stderr).not.toContain('marker');
  return stderr;
}

/** A value for a shape that has every secret setting in it, each noted in `paths`. */
function withSecrets(shape: Shape, at: string, paths: string[]): unknown {
  switch (shape.kind) {
    case 'secret':
      paths.push(at);
      return /url|proxy/.test(at) ? 'redis://:marker@host' : 'marker';
    case 'map':
      return { a: withSecrets(shape.item, `${at}.a`, paths) ?? {} };
    case 'list':
      return [withSecrets(shape.item, `${at}[0]`, paths) ?? {}];
    case 'section': {
      const classes = typeof shape.of === 'function' ? [shape.of] : Object.values(shape.of.classes);
      const entries = classes
        .flatMap(settingsOf)
        .map((each) => [each.name, withSecrets(each.shape, `${at}.${each.name}`, paths)]);
      return Object.fromEntries(entries);
    }
    default:
      return undefined;
  }
}

describeWith('helm')('the chart checks its values', () => {
  test('with no values, everything that is missing is named at once', async () => {
    expect(await refusal(undefined)).toMatch(
      /config.moex is required.*config.credentials is required.*Redis.*needs a signer.*no certificate/s,
    );
  });

  test.each<[string, Example, object]>([
    ['Several replicas without Redis', 'vault', config({ redis: null })],
    [
      'needs broker.config.redis',
      'vault',
      { broker: { replicas: 1, recoveryKeySecret: 'a', config: { redis: null } } },
    ],
    ["must share the store's folder", 'file', { storage: { accessMode: 'ReadWriteOnce' } }],
    ["must share the store's folder", 'hsm', { storage: { accessMode: 'ReadWriteOncePod' } }],
    ['directory is set by the chart', 'file', config({ credentials: { directory: '/tmp/a' } })],
    ['in the clear', 'vault', config({ credentials: { url: 'HTTP://vault:8200' } })],
    ['in the clear', 'vault', config({ credentials: { url: 'http://localhost.example.org' } })],
    ['for nothing', 'file', config({ signer: { url: 'https://signer.example.org' } })],
    ['for nothing', 'file', config({ signer: { type: 'cryptopro-dss' } })],
    ['needs a signer', 'file', { signer: { enabled: false } }],
    ['signer.config.keys is required', 'vault', { signer: { enabled: true } }],
    ['demo only', 'file', { signer: { config: { keys: { a: { backend: 'javascript' } } } } }],
    ['broker has no certificate', 'hsm', { broker: { tlsSecret: '' } }],
    ['signer has no certificate', 'hsm', { signer: { enabled: true } }],
    ['rotation has no certificate', 'hsm', { rotation: { enabled: true } }],
    ['needs both account and passwordSecret', 'file', { rotation: { passwordSecret: '' } }],
    ['broker.config.listen is set by the chart', 'file', config({ listen: { port: 1 } })],
    ['broker.config.tls.key is set by the chart', 'file', config({ tls: { key: 'a' } })],
    ['signer.config.ops is set by the chart', 'file', { signer: { config: { ops: { port: 1 } } } }],
    ['on no writable volume', 'file', config({ audit: { file: '/tmp/audit.log' } })],
    ['on no writable volume', 'hsm', config({ audit: { file: '/opt/hsm/audit.log' } })],
    ['headFile is on no writable volume', 'file', config({ audit: { headFile: '/var/head' } })],
    ["would block the ServiceMonitor's scrapes", 'vault', { networkPolicy: { monitoring: [] } }],
    ['serviceAccount.name is required', 'vault', { serviceAccount: { create: false } }],
    [
      'where the chart cannot check it',
      'vault',
      { broker: { env: [{ name: 'MOEX_BROKER__REDIS__PASSWORD', value: 'marker' }] } },
    ],
  ])('refuses with "%s" (%s)', async (message, example, changes) => {
    expect(await refusal(example, changes)).toContain(message);
  });

  test.each<[string, object]>([
    ['replicaCount', { replicaCount: 3 }],
    ['replcas', { broker: { replcas: 3 } }],
    ['replicas', { broker: { replicas: 'two' } }],
    ['credentials', config({ credentials: 'vault' })],
    ['runAsUser', { podSecurityContext: { runAsUser: 0 } }],
    ['namespaceSelecter', { networkPolicy: { consumers: [{ namespaceSelecter: {} }] } }],
    ['matchLabel', { networkPolicy: { consumers: [{ podSelector: { matchLabel: { a: 'b' } } }] } }],
    ['account', { rotation: { account: '*' } }],
    ['schedule', { rotation: { schedule: 'daily' } }],
  ])('the values schema refuses a bad %s', async (name, changes) => {
    expect(await refusal('file', changes)).toMatch(new RegExp(`schema.*${name}`, 's'));
  });

  test('no secret setting of either server, present or future, can reach a ConfigMap', async () => {
    const paths: string[] = [];
    const message = await refusal('file', {
      broker: {
        config: withSecrets({ kind: 'section', of: BrokerSettings }, 'broker.config', paths),
      },
      signer: {
        config: withSecrets({ kind: 'section', of: SignerSettings }, 'signer.config', paths),
      },
    });
    expect(paths).toEqual(
      expect.arrayContaining(['broker.config.redis.url', 'signer.config.keys.a.pin']),
    );
    for (const path of paths)
      expect(message).toContain(`${path} would put a secret in a ConfigMap`);
  });

  test.each<[string, object]>([
    ['a Vault agent on loopback', config({ credentials: { url: 'http://127.0.0.1:8100' } })],
    ['settings taken back with null', config({ redis: { password: null }, audit: { file: null } })],
    [
      'a keyed and required audit trail',
      config({
        audit: { keyFile: '/etc/moex/secrets/audit/key', headFile: '/tmp/head', required: true },
      }),
    ],
    ['a URL with no login', config({ redis: { urlFile: null, url: 'rediss://redis:6379' } })],
    [
      'a secret from a Secret',
      {
        broker: {
          env: [
            {
              name: 'MOEX_BROKER__REDIS__PASSWORD',
              valueFrom: { secretKeyRef: { name: 'redis', key: 'password' } },
            },
          ],
        },
      },
    ],
  ])('accepts %s', async (_, changes) => {
    expect(await template('vault', changes)).toMatchObject({ code: 0, stderr: '' });
  });
});
