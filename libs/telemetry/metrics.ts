import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Page } from '../api-server/ops-server.js';
import type { Catalogue, MetricDefinition } from './metrics-catalogue.js';

type LabelsOf<D> = D extends { labels: infer L } ? Record<keyof L, string> : Record<string, never>;

/** Gives one series its present value. */
export type Report<C extends Catalogue> = <N extends keyof C & string>(
  name: N,
  value: number,
  labels?: LabelsOf<C[N]>,
) => void;

/**
 * A catalogue's instruments. Counters and gauges are reported afresh at each scrape by the objects
 * that own the numbers, so a hot path only adds 1 to a field, and a series ends with its owner.
 */
export class Metrics<C extends Catalogue> {
  private readonly registry = new Registry();
  private readonly reported = new Map<string, Counter | Gauge>();
  private readonly histograms = new Map<string, Histogram>();
  private readonly reporters: ((report: Report<C>) => void)[] = [];

  constructor(prefix: string, catalogue: C) {
    for (const [name, definition] of Object.entries(catalogue)) this.add(prefix, name, definition);
  }

  onScrape(reporter: (report: Report<C>) => void): void {
    this.reporters.push(reporter);
  }

  observe<N extends keyof C & string>(name: N, value: number, labels: LabelsOf<C[N]>): void {
    this.histograms.get(name)?.observe(labels, value);
  }

  async render(): Promise<Page> {
    for (const instrument of this.reported.values()) instrument.reset();
    const report: Report<C> = (name, value, labels) =>
      this.reported.get(name)?.inc(labels ?? {}, value);
    for (const reporter of this.reporters) reporter(report);
    return {
      headers: { 'content-type': this.registry.contentType },
      body: await this.registry.metrics(),
    };
  }

  private add(
    prefix: string,
    name: string,
    { type, help, labels = {}, buckets }: MetricDefinition,
  ): void {
    const options = {
      name: prefix + name,
      help,
      labelNames: Object.keys(labels),
      registers: [this.registry],
    };
    if (type === 'histogram') this.histograms.set(name, new Histogram({ ...options, buckets }));
    else this.reported.set(name, type === 'counter' ? new Counter(options) : new Gauge(options));
  }
}
