import { Injectable } from '@nestjs/common';
import type { Consumer } from '../../settings/consumer.js';
import { BrokerSettings } from '../../settings/broker-settings.js';
import { BrokerMetrics } from '../../ops/metrics-catalogue.js';

const METRICS = {
  reads: 'reads_total',
  rejections: 'rejection_reports_total',
  calls: 'gateway_calls_total',
} as const;

type Kind = keyof typeof METRICS;
type Counts = Map<string, Record<string, number>>;

/** Counts by consumer and result, in plain numbers: a labelled counter is too slow for every read. */
@Injectable()
export class Usage {
  private readonly counts: Record<Kind, Counts> = {
    reads: new Map(),
    rejections: new Map(),
    calls: new Map(),
  };

  constructor(metrics: BrokerMetrics, settings: BrokerSettings) {
    metrics.onScrape((report) => {
      const configured = new Set(settings.consumers.map(({ name }) => name));
      for (const kind of Object.keys(METRICS) as Kind[]) {
        for (const [consumer, results] of this.counts[kind]) {
          if (!configured.has(consumer)) this.counts[kind].delete(consumer);
          for (const [result, count] of Object.entries(results))
            report(METRICS[kind], count, { consumer, result });
        }
      }
    });
  }

  count(kind: Kind, { name }: Consumer, result: string): void {
    let results = this.counts[kind].get(name);
    if (!results) this.counts[kind].set(name, (results = {}));
    results[result] = (results[result] ?? 0) + 1;
  }
}
