import type { Example } from './helm.js';

export const PEER = { namespaceSelector: { matchLabels: { team: 'sre' } } };
const POD_OPTIONS = {
  image: { repository: 'firm/image', digest: `sha256:${'a'.repeat(64)}` },
  egress: [{ to: [{ ipBlock: { cidr: '192.0.2.0/24' } }], ports: [{ port: 443 }] }],
  env: [{ name: 'TZ', value: 'Europe/Moscow' }],
  config: { audit: { file: '/audit/trail.log' } },
  volumes: [{ name: 'audit', persistentVolumeClaim: { claimName: 'audit' } }],
  volumeMounts: [{ name: 'audit', mountPath: '/audit' }],
  podAnnotations: { 'example.org/note': 'a: "b"' },
  podLabels: { team: 'true', 'app.kubernetes.io/component': 'not-this' },
  nodeSelector: { pool: '7' },
  tolerations: [{ key: 'pool', operator: 'Exists' }],
  affinity: { nodeAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [] } },
  priorityClassName: 'high',
};
/** Each example as it is, and the values that leave out and turn on the most. */
export const CASES = {
  vault: ['vault', {}],
  file: ['file', {}],
  hsm: ['hsm', {}],
  smallest: [
    'hsm',
    {
      broker: { replicas: 1, config: { redis: null } },
      storage: { existingClaim: 'accounts', accessMode: 'ReadWriteOnce' },
      serviceAccount: { create: false, name: 'mine' },
      networkPolicy: { enabled: false },
      podSecurityContext: { runAsUser: null, runAsGroup: null, fsGroup: null },
    },
  ],
  largest: [
    'file',
    {
      broker: POD_OPTIONS,
      signer: POD_OPTIONS,
      imagePullSecrets: [{ name: 'pull' }],
      certManager: { dnsNames: ['*.example.org'] },
      storage: { storageClassName: 'nfs' },
      serviceAccount: { annotations: { a: 'b' } },
      service: { type: 'LoadBalancer', port: 443, annotations: { a: 'b' } },
      networkPolicy: { monitoring: [PEER] },
      monitoring: {
        serviceMonitor: { enabled: true, labels: { release: 'prometheus' } },
        rules: { enabled: true },
        dashboard: { enabled: true },
      },
      rotation: { account: '007', tlsSecret: 'rotation-tls' },
    },
  ],
} satisfies Record<string, [Example, object]>;
export const NAMES = Object.keys(CASES) as (keyof typeof CASES)[];

/** The kinds that a plain cluster lacks, each with its API group. */
export const CUSTOM_KINDS = {
  Certificate: 'cert-manager.io',
  ServiceMonitor: 'monitoring.coreos.com',
  PrometheusRule: 'monitoring.coreos.com',
};
