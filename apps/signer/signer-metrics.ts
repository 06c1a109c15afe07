import { SERVICE_METRICS, type Catalogue } from '#libs/telemetry/metrics-catalogue.js';
import { Metrics } from '#libs/telemetry/metrics.js';
import { reportExpiry, reportProcess } from '#libs/telemetry/report-service.js';
import type { KeySet } from './keys/key-set.js';

export const SIGNER_METRICS_PREFIX = 'moex_signer_';

export const SIGNER_METRICS = {
  signatures_total: {
    type: 'counter',
    help: 'Signing requests of listed clients.',
    labels: {
      key: "the key's name, or empty if there is no such key",
      outcome: '`signed`, or the problem code',
    },
  },
  signature_duration_seconds: {
    type: 'histogram',
    help: 'The time a signature took, with its wait in the queue.',
    labels: { key: "the key's name" },
    buckets: [0.025, 0.1, 0.25, 1, 2.5, 5, 10],
  },
  key_ready: {
    type: 'gauge',
    help: "0 while a key's signing program is missing, and otherwise 1.",
    labels: { key: "the key's name" },
  },
  signing_certificate_expiry_timestamp_seconds: {
    type: 'gauge',
    help: "When the certificate in a key's latest signature expires, as Unix time.",
    labels: { key: "the key's name" },
  },
  signing_certificate_lifetime_seconds: {
    type: 'gauge',
    help: "That certificate's whole lifetime, by which the alert scales its notice.",
    labels: { key: "the key's name" },
  },
  ...SERVICE_METRICS,
} satisfies Catalogue;

// These start at 0, or increase() would miss the first of each.
const OUTCOMES_OF_EVERY_KEY = ['signed', 'signing_failed', 'pin_refused', 'key_busy'];

export class SignerMetrics extends Metrics<typeof SIGNER_METRICS> {
  private readonly outcomesByKey = new Map<string, Map<string, number>>();

  constructor(private readonly keys: KeySet) {
    super(SIGNER_METRICS_PREFIX, SIGNER_METRICS);
    for (const key of keys.names()) {
      this.outcomesByKey.set(key, new Map(OUTCOMES_OF_EVERY_KEY.map((outcome) => [outcome, 0])));
    }
    this.onScrape(reportProcess);
    this.onScrape((report) => {
      for (const [key, outcomes] of this.outcomesByKey) {
        for (const [outcome, count] of outcomes)
          report('signatures_total', count, { key, outcome });
      }
      for (const key of keys.names()) report('key_ready', keys.whyNotReady(key) ? 0 : 1, { key });
      for (const expiry of keys.certificateExpiries.values())
        reportExpiry(report, 'signing_certificate', 'key', expiry);
    });
  }

  /** A name that a client made up adds no series. */
  count(requestedKey: string | undefined, outcome: string): void {
    const key = requestedKey !== undefined && this.keys.has(requestedKey) ? requestedKey : '';
    const outcomes = this.outcomesByKey.get(key) ?? new Map<string, number>();
    this.outcomesByKey.set(key, outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1));
  }

  observeDuration(key: string, seconds: number): void {
    this.observe('signature_duration_seconds', seconds, { key });
  }
}
