import { bars, graph, stat, table, type Panel, type Section, type Steps } from './panels.js';
import { broker, events, ofAccounts, percentile95, perSecond, signer } from './queries.js';

const DAY = 86_400;
const RED_AT_ZERO: Steps = [
  ['red', null],
  ['green', 1],
];

const remaining = ofAccounts('token_remaining_seconds');
const leastRemaining = `min by (account) (${remaining})`;

function accountsIn(state: string, title: string, meaning: string, color: string): Panel {
  const each = `max by (job, namespace, account) (${ofAccounts('account_state', `state="${state}"`)})`;
  return stat(title, meaning, `sum(${each})`, [
    ['text', null],
    [color, 1],
  ]);
}

function expiries(title: string, description: string, expiry: string, warnDays: number): Panel {
  const steps: Steps = [
    ['red', null],
    ['orange', 3 * DAY],
    ['green', warnDays * DAY],
  ];
  return table(title, description, `${expiry} - time()`, {
    name: 'Left',
    unit: 'dtdurations',
    steps,
  });
}

const now: Panel[][] = [
  [
    accountsIn('blocked', 'Blocked', 'Passport refused the password.', 'red'),
    accountsIn('degraded', 'Degraded', 'Renewal fails, or a token has ended.', 'orange'),
    accountsIn('pending', 'Pending', 'Waiting for a first token.', 'blue'),
    accountsIn('healthy', 'Healthy', 'Accounts with valid tokens and no error.', 'green'),
    stat(
      'Without a token',
      'Accounts that a replica cannot serve now.',
      `sum(${leastRemaining} == bool 0)`,
      [
        ['text', null],
        ['red', 1],
      ],
    ),
    stat(
      'Ready replicas',
      'Replicas whose API port listens.',
      `sum(${broker('ready')}) or vector(0)`,
      RED_AT_ZERO,
    ),
  ],
  [
    table(
      'Accounts that need attention',
      'The failed step, and how long the old token lasts.',
      `max by (account, step, code) (${ofAccounts('account_error')}) * on (account) group_left () ` +
        `(${leastRemaining} or 0 * max by (account) (${ofAccounts('account_error')}))`,
      {
        name: 'Token left',
        unit: 's',
        steps: [
          ['red', null],
          ['orange', 1],
        ],
      },
    ),
    table(
      'Dependencies',
      'Whether each answered its last call, on the worst replica.',
      `min by (dependency, url) (${broker('dependency_up')})`,
      { name: 'Up', unit: 'bool_yes_no', steps: RED_AT_ZERO },
    ),
  ],
];

const renewals: Panel[][] = [
  [
    graph(
      'Token life left',
      'The ten lowest at each moment. Renewal is due with 25-40% left.',
      'percentunit',
      {
        '{{account}}': `bottomk(10, min by (account) (${remaining} / ${ofAccounts('token_lifetime_seconds')}))`,
      },
    ),
    bars('Renewals', 'By outcome and failed step.', {
      renewed: events('outcome', ofAccounts('renewals_total', 'outcome="renewed"')),
      '{{step}} {{outcome}}': events(
        'step, outcome',
        ofAccounts('renewals_total', 'outcome!="renewed"'),
      ),
    }),
    graph('Step duration', 'The 95th percentile.', 's', {
      '{{step}}': percentile95('step', broker('step_duration_seconds_bucket')),
    }),
  ],
];

const consumers: Panel[][] = [
  [
    graph('Reads', 'Tokens handed out, to the ten busiest consumers.', 'reqps', {
      '{{consumer}}': `topk(10, ${perSecond('consumer', broker('reads_total', 'result="ok"'))})`,
    }),
    bars('Failed reads', 'Requests for a token that got none.', {
      '{{consumer}} {{result}}': events('consumer, result', broker('reads_total', 'result!="ok"')),
    }),
    bars('Reports of 401', '"limited" means that MOEX refused a new token too.', {
      '{{consumer}} {{result}}': events('consumer, result', broker('rejection_reports_total')),
    }),
  ],
  [
    bars('Gateway calls', "By MOEX's status class, or the broker's problem code.", {
      '{{result}}': events('result', broker('gateway_calls_total')),
    }),
    graph('Open requests', 'Event streams, and reads that wait for a renewal.', 'short', {
      streams: `sum(${broker('event_streams')})`,
      waiting: `sum(${broker('waiting_readers')})`,
    }),
    bars('Refused callers', 'The audit trail says who.', {
      '{{reason}}': events('reason', broker('refusals_total')),
    }),
  ],
];

const signers: Panel[][] = [
  [
    bars('Signatures', 'By outcome, at every signer that Prometheus scrapes.', {
      '{{outcome}}': events('outcome', signer('signatures_total')),
    }),
    graph('Signature duration', 'The 95th percentile, for the ten slowest keys.', 's', {
      '{{key}}': `topk(10, ${percentile95('key', signer('signature_duration_seconds_bucket'))})`,
    }),
  ],
];

const tlsExpiry = `${broker('certificate_expiry_timestamp_seconds')} or ${signer('certificate_expiry_timestamp_seconds')}`;
const certificates: Panel[][] = [
  [
    expiries(
      'Signing certificates',
      "Read from each account's latest signature.",
      `max by (account) (${ofAccounts('signing_certificate_expiry_timestamp_seconds')})`,
      30,
    ),
    expiries(
      'TLS certificates',
      'Of the brokers and signers themselves.',
      `min by (job, certificate) (${tlsExpiry})`,
      14,
    ),
    expiries(
      'Consumer certificates',
      "Read from each consumer's latest connection.",
      `max by (consumer) (${broker('consumer_certificate_expiry_timestamp_seconds')})`,
      14,
    ),
  ],
];

const replicas: Panel[][] = [
  [
    table(
      'Releases',
      "Each replica's version, and the time since it started.",
      `max by (instance, version) (${broker('build_info')}) * on (instance) group_left () ` +
        `max by (instance) (time() - ${broker('start_time_seconds')})`,
      { name: 'Up for', unit: 'dtdurations', steps: [['text', null]] },
    ),
    table(
      'Reloads',
      'Whether the files on disk are the ones in force.',
      `1 - max by (job, target) (${broker('reload_failing')} or ${signer('reload_failing')})`,
      { name: 'In force', unit: 'bool_yes_no', steps: RED_AT_ZERO },
    ),
    graph('Processor', 'As a share of one core.', 'percentunit', {
      '{{instance}}': perSecond('instance', broker('cpu_seconds_total')),
    }),
    graph('Memory', 'Resident.', 'bytes', { '{{instance}}': broker('resident_memory_bytes') }),
  ],
];

export const SECTIONS: Section[] = [
  { title: 'Now', lines: now },
  { title: 'Renewals', lines: renewals },
  { title: 'Consumers', lines: consumers },
  { title: 'Signers', lines: signers },
  { title: 'Certificates', lines: certificates },
  { title: 'Replicas', lines: replicas },
];
