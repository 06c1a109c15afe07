import { Injectable } from '@nestjs/common';
import { ApiServer } from '#libs/api-server/api-server.js';
import { BrokerEvents } from '../core/events.js';
import type { Consumer } from '../settings/consumer.js';
import { BrokerMetrics } from './metrics-catalogue.js';

const COUNTED_EVENTS = [
  ['tokenRead', 'reads_total'],
  ['rejectionReported', 'rejection_reports_total'],
  ['gatewayCalled', 'gateway_calls_total'],
] as const;

/** Turns events into metrics. It counts in plain numbers: a labelled counter is too slow for every read. */
@Injectable()
export class UsageMetrics {
  constructor(events: BrokerEvents, metrics: BrokerMetrics, api: ApiServer<Consumer>) {
    events.on('stepEnded', (step, durationMs) =>
      metrics.observe('step_duration_seconds', durationMs / 1000, { step }),
    );

    const streams = new Map<string, number>();
    events.on('streamsChanged', (consumer, open) => streams.set(consumer, open));
    metrics.onScrape((report) => {
      for (const consumer of api.grantNames())
        report('event_streams', streams.get(consumer) ?? 0, { consumer });
    });

    for (const [event, metric] of COUNTED_EVENTS) {
      const counts = new Map<string, Record<string, number>>();
      events.on(event, (consumer, result) => {
        let results = counts.get(consumer);
        if (!results) counts.set(consumer, (results = {}));
        results[result] = (results[result] ?? 0) + 1;
      });
      metrics.onScrape((report) => {
        for (const [consumer, results] of counts) {
          if (!api.grantNames().has(consumer)) counts.delete(consumer);
          for (const [result, count] of Object.entries(results))
            report(metric, count, { consumer, result });
        }
      });
    }
  }
}
