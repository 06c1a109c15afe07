# Accounts in Vault or OpenBao, certificates from cert-manager, and a signer outside the cluster.
# The cluster must have cert-manager and the Prometheus Operator.
broker:
  config:
    moex:
      passportUrl: https://passport.beta.moex.com/authenticate
      tokenUrl: https://play-api.moex.com/auth/oauth/v2/token
    signer:
      url: https://signer.example.org:8444
    credentials:
      type: vault
      url: https://vault.example.org:8200
      tls: { ca: /etc/moex/configmaps/vault-ca/ca.crt }
      auth: { method: kubernetes, role: moex-broker }
    redis:
      urlFile: /etc/moex/secrets/moex-redis/url
    consumers:
      - { name: risk-engine, identity: { dns: risk.example.org }, accounts: [desk-a] }

certManager:
  issuerRef: { name: moex-ca, kind: Issuer }

networkPolicy:
  consumers:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: risk } }
  monitoring:
    - namespaceSelector: { matchLabels: { kubernetes.io/metadata.name: monitoring } }

monitoring:
  serviceMonitor: { enabled: true }
  rules: { enabled: true }
  dashboard: { enabled: true }
