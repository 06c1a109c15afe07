# Accounts on a shared volume, sealed by a key in an HSM. The certificate is in an existing Secret.
broker:
  tlsSecret: moex-broker-tls
  config:
    moex:
      passportUrl: https://passport.beta.moex.com/authenticate
      tokenUrl: https://play-api.moex.com/auth/oauth/v2/token
    signer:
      url: https://signer.example.org:8444
    credentials:
      type: pkcs11
      module: /opt/hsm/libpkcs11.so
      tokenLabel: moex
      keyLabel: store-1
      pinFile: /etc/moex/secrets/moex-hsm/pin
    redis:
      urlFile: /etc/moex/secrets/moex-redis/url
    consumers:
      - { name: risk-engine, identity: { dns: risk.example.org }, accounts: [desk-a] }
      - name: operator
        identity: { dns: operator.example.org }
        accounts: ['*']
        can: [inspect, operate, rotate]

  # The vendor's library comes from an image of yours, and must be built for glibc.
  initContainers:
    - name: hsm-client
      image: registry.example.org/hsm-client:1
      command: [cp, -R, /opt/vendor/., /opt/hsm]
      volumeMounts: [{ name: hsm-client, mountPath: /opt/hsm }]
  volumes: [{ name: hsm-client, emptyDir: {} }]
  volumeMounts: [{ name: hsm-client, mountPath: /opt/hsm, readOnly: true }]
  # Each vendor has its own variable for the library's settings. This is SoftHSM's.
  env: [{ name: SOFTHSM2_CONF, value: /etc/moex/secrets/moex-hsm/client.conf }]
