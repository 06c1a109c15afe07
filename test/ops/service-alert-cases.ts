import {
  broker,
  counterCases,
  fires,
  quiet,
  series,
  signer,
  type AlertCases,
} from './alert-rules.js';

const instance = 'r1';
const ready = broker('ready');
const otherReady = broker('ready', { instance: 'r2' });
const up = series('up');
const dependency = (name: string, labels = {}) =>
  broker('dependency_up', { dependency: name, ...labels });
const signerAt = (url: string) => dependency('signer', { url });
const NO_BROKER = 'No broker replica is ready, or Prometheus reaches none.';
const REPLICA_DOWN = 'The broker replica r1 is not serving.';

export const SERVICE_ALERT_CASES: AlertCases = {
  MoexBrokerDown: [
    fires(
      'every replica gone',
      '2m',
      { [ready]: '1 stale', [otherReady]: '1 stale' },
      {},
      NO_BROKER,
    ),
    fires('a replica that cannot start', '1m', { [ready]: '0 0' }, {}, NO_BROKER),
    fires(
      'one installation of two gone',
      '2m',
      { [ready]: '1 stale', [broker('ready', { job: 'k' })]: '1x2' },
      {},
      NO_BROKER,
    ),
    {
      given: 'a broker never scraped',
      at: '1m',
      series: { [up]: '0 0' },
      fires: { labels: {}, summary: NO_BROKER },
    },
    quiet('a replica replaced by another', '5m', { [ready]: '1 stale', [otherReady]: '_ 1x5' }),
  ],
  MoexReplicaDown: [
    fires(
      'failing scrapes',
      '6m',
      { [ready]: '1 stale', [up]: '1 0x5' },
      { instance },
      REPLICA_DOWN,
    ),
    fires('a long start', '5m', { [ready]: '0x5', [up]: '1x5' }, { instance }, REPLICA_DOWN),
    quiet('a pod that was removed', '9m', { [ready]: '1 stale', [up]: '1 stale' }),
    quiet("someone else's target", '9m', { [up]: '0x9' }),
  ],
  MoexReplicasWithoutRedis: [
    fires(
      'two replicas',
      '5m',
      { [ready]: '1x5', [otherReady]: '1x5' },
      {},
      '2 broker replicas run with no Redis configured.',
    ),
    quiet('one replica', '5m', { [ready]: '1x5' }),
    quiet('two with Redis, though it is down', '5m', {
      [ready]: '1x5',
      [otherReady]: '1x5',
      [dependency('redis')]: '0x5',
      [dependency('redis', { instance: 'r2' })]: '0x5',
    }),
  ],
  MoexRedisDown: [
    fires(
      'one replica of two cut off',
      '1m',
      { [dependency('redis')]: '0 0', [dependency('redis', { instance: 'r2' })]: '1 1' },
      {},
      'A broker replica cannot use Redis.',
    ),
    quiet('a failover', '1m', { [dependency('redis')]: '1 0 1', [dependency('store')]: '0 0' }),
  ],
  MoexRedisValuesDamaged: counterCases(
    broker('redis_damaged_values_total'),
    {},
    'The broker found values in Redis that it cannot decrypt.',
  ),
  MoexStoreDown: [
    fires(
      'an outage',
      '2m',
      { [dependency('store')]: '0x2' },
      {},
      'A broker replica cannot read the credential store.',
    ),
    quiet('a short one', '2m', { [dependency('store')]: '1 0 0 1', [dependency('redis')]: '0x2' }),
  ],
  MoexSignerDown: [
    fires(
      'failing scrapes',
      '2m',
      { [signer('start_time_seconds')]: '1 stale', [up]: '1 0 0' },
      { instance },
      'The signer r1 does not answer Prometheus.',
    ),
    quiet("a broker's target", '2m', { [broker('start_time_seconds')]: '1 stale', [up]: '1 0 0' }),
  ],
  MoexSignerFailedOver: [
    fires(
      'one URL of two down',
      '10m',
      { [signerAt('https://a')]: '0x10', [signerAt('https://b')]: '1x10' },
      { url: 'https://a' },
      'The signer at https://a failed its last call, and another is in use.',
    ),
    quiet("the only URL's old failure, on a replica that has not signed since", '10m', {
      [signerAt('https://a')]: '0x10',
      [dependency('store')]: '1x10',
      [dependency('signer', { url: 'https://a', instance: 'r2' })]: '1x10',
    }),
  ],
  MoexSignerPinRefused: [
    ...counterCases(
      signer('signatures_total', { key: 'a', outcome: 'pin_refused' }),
      { instance, key: 'a' },
      'The signer r1 has given up the PIN of the key a.',
    ),
    quiet('other failures', '3m', {
      [signer('signatures_total', { key: 'a', outcome: 'key_busy' })]: '0+1x3',
    }),
  ],
  MoexCallersRefused: [broker, signer].flatMap((service) => [
    ...counterCases(
      service('refusals_total', { reason: 'forbidden' }),
      { reason: 'forbidden' },
      'j keeps turning callers away: forbidden.',
      10,
    ),
    quiet('a few', '4m', { [service('refusals_total', { reason: 'forbidden' })]: '_x3 3x5' }),
  ]),
  MoexReloadFailing: [broker, signer].flatMap((service) => {
    const target = 'server-tls';
    const failing = service('reload_failing', { target });
    return [
      fires(
        'files that stay invalid',
        '2m',
        { [failing]: '1x2' },
        { target },
        'j cannot reload server-tls.',
      ),
      quiet('a certificate written before its key', '2m', { [failing]: '0 1 0' }),
    ];
  }),
  MoexAuditFailing: [broker, signer].flatMap((service) =>
    counterCases(
      service('audit_write_failures_total'),
      { instance },
      'r1 cannot write its audit trail.',
    ),
  ),
  MoexLogLinesLost: [broker, signer].flatMap((service) =>
    counterCases(service('log_lines_lost_total'), { instance }, 'r1 has dropped log lines.'),
  ),
  MoexOutputStalled: [broker, signer].flatMap((service) => {
    const output = 'audit';
    const delay = service('output_delay_seconds', { output });
    return [
      fires(
        'a hung disk',
        '1m',
        { [delay]: '0 60' },
        { instance, output },
        'r1 has audit lines that nothing takes.',
      ),
      quiet('a slow disk', '2m', { [delay]: '2 5 1' }),
    ];
  }),
};
