import { SERVICE_METRICS, type Catalogue } from '#libs/telemetry/metrics-catalogue.js';
import { BROKER_CATALOGUE, BROKER_METRIC_PREFIX } from '../../apps/broker/ops/metrics-catalogue.js';
import { SIGNER_METRICS, SIGNER_METRICS_PREFIX } from '../../apps/signer/signer-metrics.js';
import type { Generate } from './main.js';

function tableOf(prefix: string, catalogue: Catalogue): string {
  const rows = Object.entries(catalogue).map(([name, { type, help, labels = {}, buckets }]) => {
    const meaning = buckets ? `${help} Buckets: ${buckets.join(', ')}.` : help;
    const labelled = Object.entries(labels).map(([label, values]) => `\`${label}\`: ${values}`);
    return `| \`${prefix}${name}\` | ${type} | ${meaning} | ${labelled.join('<br>')} |`;
  });
  return ['| Metric | Type | Meaning | Labels |', '|-|-|-|-|', ...rows].join('\n');
}

function ownPartOf(catalogue: Catalogue): Catalogue {
  return Object.fromEntries(
    Object.entries(catalogue).filter(([name]) => !(name in SERVICE_METRICS)),
  );
}

export const generate: Generate = () => ({
  'docs/metrics.md': `<!-- Generated from the metric catalogues by "npm run generate". -->

# Metrics

The broker serves \`/metrics\` on its ops port, and so does a signer that has an \`ops\` section.
[Operations](operations.md) has the alerts and the dashboard.

- Scrape every replica. Each reports every account, so take \`min\` or \`max\` of gauges, and \`sum\` of
  counters.
- A removed account's series go with it, as do a removed consumer's.
- A counter with labels may first appear at 1, which \`increase()\` misses. To count rare events, use
  \`(X unless X offset 5m) or increase(X[5m])\`.

## Broker

${tableOf(BROKER_METRIC_PREFIX, ownPartOf(BROKER_CATALOGUE))}

## Signer

${tableOf(SIGNER_METRICS_PREFIX, ownPartOf(SIGNER_METRICS))}

## Both

Each name starts with \`${BROKER_METRIC_PREFIX}\` or \`${SIGNER_METRICS_PREFIX}\`.

${tableOf('', SERVICE_METRICS)}
`,
});
