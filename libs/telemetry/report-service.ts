import type { AuditTrail } from '../audit/audit-trail.js';
import type { Expiry } from '../tls/server-tls.js';
import { VERSION } from '../runtime/version.js';
import type { Reloader } from '../config/reloader.js';
import { STANDARD_LOG } from './logger.js';
import type { SERVICE_METRICS } from './metrics-catalogue.js';
import type { Report } from './metrics.js';
import { standardOutput } from './output/standard-streams.js';

type ServiceReport = Report<typeof SERVICE_METRICS>;

/** The part of `SERVICE_METRICS` that is known even while start-up waits for a dependency. */
export function reportProcess(report: ServiceReport): void {
  const cpu = process.cpuUsage();
  report('build_info', 1, { version: VERSION, node: process.versions.node });
  report('start_time_seconds', Math.round(performance.timeOrigin / 1000));
  report('resident_memory_bytes', process.memoryUsage.rss());
  report('cpu_seconds_total', (cpu.user + cpu.system) / 1e6);
  report('log_lines_lost_total', STANDARD_LOG.lostLines);
  report('output_delay_seconds', standardOutput().delayMs / 1000, { output: 'log' });
}

/** The rest of `SERVICE_METRICS`. */
export function reportService(
  report: ServiceReport,
  { expiries, reloader, audit }: { expiries: Expiry[]; reloader: Reloader; audit: AuditTrail },
): void {
  reportAudit(report, audit);
  for (const expiry of expiries) reportExpiry(report, 'certificate', 'certificate', expiry);
  for (const { name, failing, failures } of reloader.status()) {
    report('reload_failing', Number(failing), { target: name });
    report('reload_failures_total', failures, { target: name });
  }
}

/** An end goes with its lifetime, under the same labels, since the alerts match the two. */
export function reportExpiry<Stem extends string, Label extends string>(
  report: NoInfer<
    (
      name: `${Stem}_${'expiry_timestamp' | 'lifetime'}_seconds`,
      value: number,
      labels: Record<Label, string>,
    ) => void
  >,
  stem: Stem,
  label: Label,
  { name, expiresAt, lifetimeMs }: Expiry,
): void {
  const labels = { [label]: name } as Record<Label, string>;
  report(`${stem}_expiry_timestamp_seconds`, expiresAt.getTime() / 1000, labels);
  if (lifetimeMs) report(`${stem}_lifetime_seconds`, lifetimeMs / 1000, labels);
}

function reportAudit(report: ServiceReport, audit: AuditTrail): void {
  report('audit_write_failures_total', audit.writeFailures);
  report('output_delay_seconds', audit.delayMs / 1000, { output: 'audit' });
  for (const [reason, count] of audit.refusals) report('refusals_total', count, { reason });
  if (!audit.head) return;
  // As values, since a label that changed with each line would make a series at each scrape.
  const { chain, seq, hash } = audit.head;
  report('audit_head_sequence', seq, { chain });
  report('audit_head_hash', parseInt(hash.slice(0, 12), 16), { chain });
}
