/** One metric. A catalogue of these makes both the instruments and their reference page. */
export interface MetricDefinition {
  type: 'counter' | 'gauge' | 'histogram';
  help: string;
  /** Each label, with the values it takes. */
  labels?: Record<string, string>;
  buckets?: number[];
}

/** By name, without the service's prefix. */
export type Catalogue = Record<string, MetricDefinition>;

/** What the broker and the signer both report. Spread it into a service's catalogue. */
export const SERVICE_METRICS = {
  build_info: {
    type: 'gauge',
    help: 'Always 1. The labels name the running release.',
    labels: { version: 'the package version', node: 'the Node.js version' },
  },
  start_time_seconds: { type: 'gauge', help: 'When the process started, as Unix time.' },
  resident_memory_bytes: { type: 'gauge', help: 'Resident memory of the process.' },
  cpu_seconds_total: { type: 'counter', help: 'Processor time that the process has used.' },
  certificate_expiry_timestamp_seconds: {
    type: 'gauge',
    help: "When a certificate of this service's own TLS expires, or its CRL is due, as Unix time.",
    labels: { certificate: '`server`, `client-ca`, `crl`, or an outbound client certificate' },
  },
  certificate_lifetime_seconds: {
    type: 'gauge',
    help: "That certificate's whole lifetime, by which the alert scales its notice.",
    labels: { certificate: '`server`, `client-ca`, or an outbound client certificate' },
  },
  reload_failing: {
    type: 'gauge',
    help: '1 while the files on disk are invalid and the old ones stay in force.',
    labels: { target: 'what was reloaded, such as `server-tls`' },
  },
  reload_failures_total: {
    type: 'counter',
    help: 'Reloads that failed.',
    labels: { target: 'what was reloaded, such as `server-tls`' },
  },
  refusals_total: {
    type: 'counter',
    help: 'Handshakes and requests that were turned away.',
    labels: { reason: '`tls_handshake`, or the problem code' },
  },
  audit_write_failures_total: {
    type: 'counter',
    help: 'Audit lines that could not be written. Those meant for a file went to the log instead.',
  },
  audit_head_sequence: {
    type: 'gauge',
    help: 'The `seq` of the last audit line written. A trail that ends before it was cut.',
    labels: { chain: "the id of this process's chain" },
  },
  audit_head_hash: {
    type: 'gauge',
    help: "The first 12 hexadecimal digits of that line's `hash`, as a number.",
    labels: { chain: "the id of this process's chain" },
  },
  log_lines_lost_total: {
    type: 'counter',
    help: 'Log lines that were dropped because standard output failed or was not read.',
  },
  output_delay_seconds: {
    type: 'gauge',
    help: 'For how long the oldest unwritten line has waited.',
    labels: { output: '`log` or `audit`' },
  },
} satisfies Catalogue;
