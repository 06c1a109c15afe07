import { SERVICE_METRICS, type Catalogue } from '#libs/telemetry/metrics-catalogue.js';
import { Metrics } from '#libs/telemetry/metrics.js';
import { reportProcess } from '#libs/telemetry/report-service.js';

export const BROKER_METRIC_PREFIX = 'moex_broker_';

const account = 'the account id';
const consumer = "the consumer's name";
const scope = "one of the account's scopes";

export const BROKER_CATALOGUE = {
  ready: { type: 'gauge', help: '1 while the API port listens. 0 while starting or draining.' },
  token_remaining_seconds: {
    type: 'gauge',
    help: 'Life left in the token that this replica serves. 0 if it has none. Absent while the account is paused.',
    labels: { account, scope },
  },
  token_lifetime_seconds: {
    type: 'gauge',
    help: 'The whole lifetime of the latest token. Absent while MOEX issues the same token again, since its renewal cannot be early.',
    labels: { account, scope },
  },
  account_state: {
    type: 'gauge',
    help: "1 for the account's present state, and 0 for the others.",
    labels: { account, state: '`pending`, `healthy`, `degraded`, `blocked` or `paused`' },
  },
  account_error: {
    type: 'gauge',
    help: "Present, as 1, while something keeps the account from being renewed, or MOEX's API refuses its new tokens.",
    labels: {
      account,
      step: '`passport`, `signer`, `token`, `store` or `api`',
      code: 'the problem code',
    },
  },
  passport_refusing_everyone: {
    type: 'gauge',
    help: '1 while Passport refuses even a request without credentials in an unusual way, or, before any login has worked, as it refuses several users.',
  },
  signing_certificate_expiry_timestamp_seconds: {
    type: 'gauge',
    help: "When the account's GOST certificate expires, as Unix time. Read from its latest signature.",
    labels: { account },
  },
  signing_certificate_lifetime_seconds: {
    type: 'gauge',
    help: "That certificate's whole lifetime, by which the alert scales its notice.",
    labels: { account },
  },
  renewals_total: {
    type: 'counter',
    help: 'Renewals that this replica ran.',
    labels: {
      account,
      outcome: '`renewed`, `rejected`, `unavailable` or `malformed`',
      step: 'the step that failed, or `none`',
    },
  },
  step_duration_seconds: {
    type: 'histogram',
    help: 'How long each step of a renewal took.',
    labels: { step: '`passport`, `signer` or `token`' },
    buckets: [0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
  },
  reads_total: {
    type: 'counter',
    help: 'Tokens handed to consumers, and requests for one that failed.',
    labels: { consumer, result: '`ok`, or the problem code' },
  },
  rejection_reports_total: {
    type: 'counter',
    help: 'Reports that MOEX answered 401.',
    labels: { consumer, result: '`accepted`, `already_replaced` or `limited`' },
  },
  gateway_calls_total: {
    type: 'counter',
    help: 'Calls through the gateway.',
    labels: { consumer, result: "MOEX's status class, such as `2xx`, or the problem code" },
  },
  event_streams: { type: 'gauge', help: 'Open event streams.', labels: { consumer } },
  waiting_readers: { type: 'gauge', help: 'Requests that are waiting for a renewal.' },
  dependency_up: {
    type: 'gauge',
    help: '1 if the dependency answered its last call.',
    labels: {
      dependency: '`redis`, `store` or `signer`',
      // Not "endpoint": the Prometheus Operator puts its own label of that name on every series.
      url: "the signer's address, or empty",
    },
  },
  redis_damaged_values_total: {
    type: 'counter',
    help: 'Redis values that were ignored because they were damaged, swapped or under an unknown key.',
  },
  consumer_certificate_expiry_timestamp_seconds: {
    type: 'gauge',
    help: "When the certificate of the consumer's latest connection expires, as Unix time.",
    labels: { consumer },
  },
  consumer_certificate_lifetime_seconds: {
    type: 'gauge',
    help: "That certificate's whole lifetime, by which the alert scales its notice.",
    labels: { consumer },
  },
  ...SERVICE_METRICS,
} satisfies Catalogue;

export class BrokerMetrics extends Metrics<typeof BROKER_CATALOGUE> {
  constructor() {
    super(BROKER_METRIC_PREFIX, BROKER_CATALOGUE);
    this.onScrape(reportProcess);
  }
}
