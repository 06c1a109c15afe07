# Start from a file in examples/. The manual is docs/deployment.md.
#
# In `config` and `env`, a path mounts what it names:
#   /etc/moex/secrets/NAME/KEY      a key of the Secret NAME
#   /etc/moex/configmaps/NAME/KEY   a key of the ConfigMap NAME

# Replaces the start of every object's name.
fullnameOverride: ''
imagePullSecrets: []

broker:
  # No image is published: build the Dockerfile, and name your copy here. The tag defaults to the
  # chart's appVersion, and a digest wins over it.
  image: { repository: moex-token-broker, tag: '', digest: '', pullPolicy: IfNotPresent }
  # More than one needs config.redis.
  replicas: 2
  # broker.yaml as it is, less listen, ops, tls.cert, tls.key and credentials.directory, which the
  # chart sets. tls.clientCa defaults to ca.crt of the broker's own certificate.
  config: {}
  # A Secret with tls.crt, tls.key and ca.crt. Empty: cert-manager makes one.
  tlsSecret: ''
  # A Secret with the key `recovery.key`, from "moex-token-broker store new-key". With it and Redis,
  # a pod that starts while the credential store is away serves the tokens that the others renew.
  recoveryKeySecret: ''
  # Where the pods may connect, as NetworkPolicy rules. DNS and this chart's signer are added.
  # Empty: anywhere, since the addresses of MOEX, Redis and Vault are yours to know.
  egress: []
  resources:
    requests: { cpu: 100m, memory: 256Mi }
    limits: { memory: 512Mi }
  # These go into the pod as they are, such as for an HSM's library.
  env: []
  volumes: []
  volumeMounts: []
  initContainers: []
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ''

# The signing service, for keys that may live in the cluster. Its values mean what the broker's do.
signer:
  enabled: false
  # An empty repository means moex-token-signer, in the same registry and folder as the broker's.
  image: { repository: '', tag: '', digest: '', pullPolicy: IfNotPresent }
  replicas: 2
  # signer.yaml as it is. `keys` is required, and `clients` defaults to the broker, with every key.
  config: {}
  tlsSecret: ''
  # Empty: nowhere.
  egress: []
  resources:
    requests: { cpu: 50m, memory: 128Mi }
    limits: { memory: 384Mi }
  env: []
  volumes: []
  volumeMounts: []
  initContainers: []
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  priorityClassName: ''

# For every pod. The image runs as any user: set these to null where the platform picks the ids.
podSecurityContext: { runAsUser: 1000, runAsGroup: 1000, fsGroup: 1000 }

# Issues a certificate for each part that has no tlsSecret.
certManager:
  # Such as { name: internal-ca, kind: ClusterIssuer }. The issuer must fill in ca.crt.
  issuerRef: {}
  duration: 2160h
  # More names for the broker, beside those of its Service.
  dnsNames: []

# The folder of the file and pkcs11 stores.
storage:
  # Empty: the chart makes a claim, which outlives the release.
  existingClaim: ''
  # Describes an existing claim too. ReadWriteOnce allows one replica.
  accessMode: ReadWriteMany
  storageClassName: ''
  size: 1Gi

# The broker's account. Its token is mounted only for Vault's Kubernetes login.
serviceAccount:
  create: true
  name: ''
  annotations: {}
  # The Vault role must name the same audience. Empty: the token is good for the API server too.
  vaultAudience: vault

# The broker's API. TLS must reach the pods unopened, so put no terminating proxy before it.
service:
  type: ClusterIP
  port: 8443
  annotations: {}

networkPolicy:
  enabled: true
  # Who may reach the API, as NetworkPolicy peers. The default is the release's namespace.
  consumers:
    - podSelector: {}
  # Who may reach the metrics and the status page, which have no login.
  monitoring: []

# Each takes the labels by which your Prometheus or Grafana finds it.
monitoring:
  serviceMonitor: { enabled: false, labels: {}, interval: 15s }
  rules: { enabled: false, labels: {} }
  dashboard: { enabled: false, labels: { grafana_dashboard: '1' } }

# An example: a CronJob that hands one account's current password to the broker, which proves it
# before storing it. Whatever changes the password at MOEX must also write it to passwordSecret.
rotation:
  enabled: false
  schedule: '0 6 * * *'
  timeZone: Europe/Moscow
  account: ''
  # A Secret with the key `password`.
  passwordSecret: ''
  # The CA that the job's certificate must be under, as in an identity. Empty: any client CA.
  issuer: ''
  tlsSecret: ''
