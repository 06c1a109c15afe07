# Accounts on a shared volume, sealed by a key in a Secret. The chart's own signer, and a rotation job.
# The cluster must have cert-manager.
broker:
  config:
    moex:
      passportUrl: https://passport.beta.moex.com/authenticate
      tokenUrl: https://play-api.moex.com/auth/oauth/v2/token
    credentials:
      type: file
      keyFile: /etc/moex/secrets/moex-store/key
    redis:
      urlFile: /etc/moex/secrets/moex-redis/url
    consumers:
      - { name: risk-engine, identity: { dns: risk.example.org }, accounts: [desk-a] }
      - name: operator
        identity: { dns: operator.example.org }
        accounts: ['*']
        can: [inspect, operate, rotate]

signer:
  enabled: true
  config:
    keys:
      desk-a:
        backend: openssl
        certificate: /etc/moex/secrets/desk-a-gost/certificate
        privateKey: /etc/moex/secrets/desk-a-gost/key

certManager:
  issuerRef: { name: moex-ca, kind: Issuer }

rotation:
  enabled: true
  account: desk-a
  passwordSecret: desk-a-password
