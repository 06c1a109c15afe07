# Prometheus rules for the broker and the signer. The runbook is docs/operations.md.
#
# No rule names a job or counts on a number of replicas. `namespace` and `job` only keep several
# installations apart. A counter that first appears at 1 has no increase(), so rules on counters
# read `(X unless X offset W) or increase(X[W])`: all of a new series, or the growth of an old one.
groups:
  - name: moex-tokens
    rules:
      # Renewal is due by 75% of the lifetime; this is 80%. The broker has already taken its
      # margin, a tenth of the lifetime and at most 5 s, off what remains.
      - alert: MoexTokenRunningOut
        expr: |
          min by (namespace, job, account, scope) (
            moex_broker_token_remaining_seconds
              < moex_broker_token_lifetime_seconds * 0.2
                - clamp_max(moex_broker_token_lifetime_seconds * 0.1, 5)
          )
        labels: { severity: critical }
        annotations:
          summary: 'The {{ $labels.scope }} token of {{ $labels.account }} is overdue for renewal, with {{ $value | humanizeDuration }} left.'
          consequence: When it ends, consumers of this account get 503 and cannot call MOEX.
          action: Open the status page, which names the failed step and what to do.
          runbook: docs/operations.md#moextokenrunningout

      - alert: MoexTokenMissing
        expr: min by (namespace, job, account, scope) (moex_broker_token_remaining_seconds) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: 'A replica has no {{ $labels.scope }} token for {{ $labels.account }}.'
          consequence: Consumers of this account get 503 now.
          action: Fix the step that the status page names, then run "accounts renew".
          runbook: docs/operations.md#moextokenmissing

      - alert: MoexPassportRefusingEveryone
        expr: max by (namespace, job) (moex_broker_passport_refusing_everyone) == 1
        labels: { severity: warning }
        annotations:
          summary: Passport is refusing everyone.
          consequence: No password is sent, so tokens are not renewed until that ends. No password is wrong.
          action: Check MOEX's notices and any proxy on the way. Renewals go on by themselves afterwards.
          runbook: docs/operations.md#moexpassportrefusingeveryone

      - alert: MoexAccountBlocked
        expr: max by (namespace, job, account) (moex_broker_account_state{state="blocked"}) == 1
        labels: { severity: critical }
        annotations:
          summary: 'Passport refused the login or password of {{ $labels.account }}.'
          consequence: Retries are held back to prevent a lockout, so the present token may be the last.
          action: Store the right password with "accounts rotate". Do not keep trying the old one.
          runbook: docs/operations.md#moexaccountblocked

      - alert: MoexAccountDamaged
        expr: max by (namespace, job, account) (moex_broker_account_error{code="account_damaged"})
        labels: { severity: critical }
        annotations:
          summary: 'The stored record of {{ $labels.account }} cannot be used.'
          consequence: The account is disabled, and its consumers get 503 now.
          action: Read the cause on the status page. Restore the record or its key, or write it anew.
          runbook: docs/operations.md#moexaccountdamaged

      - alert: MoexRenewalFailing
        expr: |
          max by (namespace, job, account, step) (
            moex_broker_account_error{step!~"store|api", code!="passport_rejected"}
          )
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: 'Renewals of {{ $labels.account }} fail at the {{ $labels.step }} step.'
          consequence: The old token is served until it ends, and then there is none.
          action: Read the error on the status page. The broker keeps retrying by itself.
          runbook: docs/operations.md#moexrenewalfailing

  - name: moex-consumers
    rules:
      - alert: MoexReadsFailing
        expr: |
          sum by (namespace, job, consumer, result) (
            (
              moex_broker_reads_total{result!~"ok|account_paused"}
                unless moex_broker_reads_total offset 5m
            )
            or increase(moex_broker_reads_total{result!~"ok|account_paused"}[5m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.consumer }} asked for a token and got {{ $labels.result }}.'
          consequence: That consumer could not call MOEX.
          action: Look the code up in the runbook. It tells the broker's failure from the consumer's mistake.
          runbook: docs/operations.md#moexreadsfailing

      - alert: MoexGatewayFailing
        expr: |
          sum by (namespace, job, consumer, result) (
            (
              moex_broker_gateway_calls_total{result!~"[1-4]xx|caller_left|account_paused"}
                unless moex_broker_gateway_calls_total offset 5m
            )
            or increase(moex_broker_gateway_calls_total{result!~"[1-4]xx|caller_left|account_paused"}[5m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: 'A gateway call of {{ $labels.consumer }} ended in {{ $labels.result }}.'
          consequence: The call failed, and MOEX may or may not have applied it.
          action: Find its "gateway_call" audit line. If the outcome is unknown, ask MOEX before repeating it.
          runbook: docs/operations.md#moexgatewayfailing

      - alert: MoexFreshTokensRejected
        expr: |
          sum by (namespace, job, consumer) (
            (
              moex_broker_rejection_reports_total{result="limited"}
                unless moex_broker_rejection_reports_total offset 10m
            )
            or increase(moex_broker_rejection_reports_total{result="limited"}[10m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.consumer }} reports that MOEX answers 401 even to a new token.'
          consequence: Its calls fail, and renewing does not help, so the broker renews less and less often.
          action: Check the user's rights at MOEX, and that the token and the API are of one environment.
          runbook: docs/operations.md#moexfreshtokensrejected

      - alert: MoexCallersRefused
        expr: |
          sum by (namespace, job, reason) (
            (moex_broker_refusals_total unless moex_broker_refusals_total offset 10m)
            or increase(moex_broker_refusals_total[10m])
            or (moex_signer_refusals_total unless moex_signer_refusals_total offset 10m)
            or increase(moex_signer_refusals_total[10m])
          ) >= 10
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.job }} keeps turning callers away: {{ $labels.reason }}.'
          consequence: A service has lost its access, or a stranger is trying for it.
          action: Read the "refused" lines of the audit trail.
          runbook: docs/operations.md#moexcallersrefused

  - name: moex-services
    rules:
      - alert: MoexBrokerDown
        expr: |
          (
            group by (namespace, job) (last_over_time(moex_broker_ready[1d]))
              unless group by (namespace, job) (moex_broker_ready == 1)
          )
          or absent_over_time(moex_broker_ready[1d])
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No broker replica is ready, or Prometheus reaches none.
          consequence: Consumers get no tokens, and the other alerts are blind.
          action: Read the last lines of a replica's log, then check the scrape targets.
          runbook: docs/operations.md#moexbrokerdown

      - alert: MoexReplicaDown
        expr: |
          moex_broker_ready == 0
          or (up == 0 and on (namespace, job, instance) last_over_time(moex_broker_ready[1d]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The broker replica {{ $labels.instance }} is not serving.'
          consequence: The other replicas, if any, carry its load with less to spare.
          action: Read its log. Restart no other replica until this one is back.
          runbook: docs/operations.md#moexreplicadown

      - alert: MoexReplicasWithoutRedis
        expr: |
          count by (namespace, job) (
            moex_broker_ready == 1
              unless on (namespace, job, instance) moex_broker_dependency_up{dependency="redis"}
          ) > 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} broker replicas run with no Redis configured.'
          consequence: Each logs in for itself, and may cancel the others' tokens or repeat a refused password.
          action: Configure Redis, or run one replica.
          runbook: docs/operations.md#moexreplicaswithoutredis

      - alert: MoexRedisDown
        expr: min by (namespace, job) (moex_broker_dependency_up{dependency="redis"}) == 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A broker replica cannot use Redis.
          consequence: Tokens are still served and renewed, but each replica renews for itself.
          action: Read the cause on the status page, and fix Redis. Leave the brokers running.
          runbook: docs/operations.md#moexredisdown

      - alert: MoexRedisValuesDamaged
        expr: |
          sum by (namespace, job) (
            (
              moex_broker_redis_damaged_values_total
                unless moex_broker_redis_damaged_values_total offset 15m
            )
            or increase(moex_broker_redis_damaged_values_total[15m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: The broker found values in Redis that it cannot decrypt.
          consequence: They are ignored, which costs renewals. Something else may be writing to Redis.
          action: Check that one credential store stands behind every broker with this key prefix.
          runbook: docs/operations.md#moexredisvaluesdamaged

      - alert: MoexStoreDown
        expr: min by (namespace, job) (moex_broker_dependency_up{dependency="store"}) == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: A broker replica cannot read the credential store.
          consequence: Renewals go on from memory, but accounts cannot change and no replica can start.
          action: Do not restart the brokers. Read the cause on the status page, and fix the store.
          runbook: docs/operations.md#moexstoredown

      - alert: MoexSignerDown
        expr: up == 0 and on (namespace, job, instance) last_over_time(moex_signer_start_time_seconds[1d])
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: 'The signer {{ $labels.instance }} does not answer Prometheus.'
          consequence: Unless another signer has its keys, the next renewals fail.
          action: Start the signer, and read its log.
          runbook: docs/operations.md#moexsignerdown

      # With every URL down, renewals fail and say so themselves.
      - alert: MoexSignerFailedOver
        expr: |
          min by (namespace, job, url) (
            moex_broker_dependency_up{dependency="signer"} == 0
              and on (namespace, job, instance) moex_broker_dependency_up{dependency="signer"} == 1
          )
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'The signer at {{ $labels.url }} failed its last call, and another is in use.'
          consequence: If that one fails too, renewals stop.
          action: Check this signer, and the way from the broker to it.
          runbook: docs/operations.md#moexsignerfailedover

      - alert: MoexSignerPinRefused
        expr: |
          sum by (namespace, job, instance, key) (
            (
              moex_signer_signatures_total{outcome="pin_refused"}
                unless moex_signer_signatures_total offset 15m
            )
            or increase(moex_signer_signatures_total{outcome="pin_refused"}[15m])
          ) > 0
        labels: { severity: critical }
        annotations:
          summary: 'The signer {{ $labels.instance }} has given up the PIN of the key {{ $labels.key }}.'
          consequence: It signs nothing with that key, and a few more wrong PINs lock the key carrier.
          action: Correct the key's pinFile. Do not restart the signer, which would try the PIN again.
          runbook: docs/operations.md#moexsignerpinrefused

      - alert: MoexReloadFailing
        expr: max by (namespace, job, target) (moex_broker_reload_failing or moex_signer_reload_failing) == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.job }} cannot reload {{ $labels.target }}.'
          consequence: The old files stay in force, so a revocation has not happened. A restart would fail.
          action: Find "reload failed" in the log, and fix the file that it names.
          runbook: docs/operations.md#moexreloadfailing

      - alert: MoexAuditFailing
        expr: |
          sum by (namespace, job, instance) (
            (moex_broker_audit_write_failures_total unless moex_broker_audit_write_failures_total offset 15m)
            or increase(moex_broker_audit_write_failures_total[15m])
            or (moex_signer_audit_write_failures_total unless moex_signer_audit_write_failures_total offset 15m)
            or increase(moex_signer_audit_write_failures_total[15m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot write its audit trail.'
          consequence: The trail has gaps. Under audit.required, changes and signatures are refused.
          action: Free the audit disk, correct the file's permissions, or restart the log collector.
          runbook: docs/operations.md#moexauditfailing

      - alert: MoexLogLinesLost
        expr: |
          sum by (namespace, job, instance) (
            (moex_broker_log_lines_lost_total unless moex_broker_log_lines_lost_total offset 15m)
            or increase(moex_broker_log_lines_lost_total[15m])
            or (moex_signer_log_lines_lost_total unless moex_signer_log_lines_lost_total offset 15m)
            or increase(moex_signer_log_lines_lost_total[15m])
          ) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has dropped log lines.'
          consequence: Service goes on, and the log has gaps.
          action: Check whatever reads the standard output of the process.
          runbook: docs/operations.md#moexloglineslost

      - alert: MoexOutputStalled
        expr: |
          max by (namespace, job, instance, output) (
            moex_broker_output_delay_seconds or moex_signer_output_delay_seconds
          ) > 30
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has {{ $labels.output }} lines that nothing takes.'
          consequence: They are lost if the queue fills or the process stops. Under audit.required, changes and signatures may be refused.
          action: Check the log collector or the audit disk. Do not restart the process.
          runbook: docs/operations.md#moexoutputstalled

  # A certificate alerts only in the last quarter of its life. A replica that exports no lifetime is
  # judged by the days alone, which is why the quarter is written with "unless".
  - name: moex-certificates
    rules:
      # The signer reads the same certificates, so its readings count only where no broker has any.
      - alert: MoexSigningCertificateExpiring
        expr: |
          (
            max by (namespace, job, account) (moex_broker_signing_certificate_expiry_timestamp_seconds)
              - time() < 30 * 86400
            unless on (namespace, job, account)
              moex_broker_signing_certificate_expiry_timestamp_seconds - time()
                >= moex_broker_signing_certificate_lifetime_seconds / 4
          ) or (
            max by (namespace, job, key) (moex_signer_signing_certificate_expiry_timestamp_seconds)
              - time() < 30 * 86400
            unless on (namespace, job, key)
              moex_signer_signing_certificate_expiry_timestamp_seconds - time()
                >= moex_signer_signing_certificate_lifetime_seconds / 4
            unless on () moex_broker_signing_certificate_expiry_timestamp_seconds
          )
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The GOST certificate of {{ or $labels.account $labels.key }} has {{ $value | humanizeDuration }} left.'
          consequence: After that, MOEX refuses every token request of this account.
          action: Order a new certificate from MOEX's certification authority now.
          runbook: docs/operations.md#moexsigningcertificateexpiring

      - alert: MoexTlsCertificateExpiring
        expr: |
          min by (namespace, job, certificate) (
            (
              moex_broker_certificate_expiry_timestamp_seconds{certificate!="crl"}
                or moex_signer_certificate_expiry_timestamp_seconds{certificate!="crl"}
            )
            unless moex_broker_certificate_expiry_timestamp_seconds - time()
              >= moex_broker_certificate_lifetime_seconds / 4
            unless moex_signer_certificate_expiry_timestamp_seconds - time()
              >= moex_signer_certificate_lifetime_seconds / 4
          ) - time() < 14 * 86400
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The {{ $labels.certificate }} certificate of {{ $labels.job }} has {{ $value | humanizeDuration }} left.'
          consequence: After that, every connection that rests on it fails.
          action: Replace the files. They are reloaded without a restart.
          runbook: docs/operations.md#moextlscertificateexpiring

      # The latest of the replicas' readings: one that has not met the new certificate has the old.
      - alert: MoexConsumerCertificateExpiring
        expr: |
          max by (namespace, job, consumer) (moex_broker_consumer_certificate_expiry_timestamp_seconds)
            - time() < 14 * 86400
          unless on (namespace, job, consumer)
            moex_broker_consumer_certificate_expiry_timestamp_seconds - time()
              >= moex_broker_consumer_certificate_lifetime_seconds / 4
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The certificate of the consumer {{ $labels.consumer }} has {{ $value | humanizeDuration }} left.'
          consequence: After that, it gets no tokens, even on connections that are open.
          action: Have its owner install a new certificate with the same identity.
          runbook: docs/operations.md#moexconsumercertificateexpiring

      - alert: MoexCrlStale
        expr: |
          min by (namespace, job) (
            moex_broker_certificate_expiry_timestamp_seconds{certificate="crl"}
              or moex_signer_certificate_expiry_timestamp_seconds{certificate="crl"}
          ) < time()
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The revocation list of {{ $labels.job }} is past its next update.'
          consequence: The old list stays in force, so certificates revoked since then are still let in.
          action: Fix the job that fetches the CRL.
          runbook: docs/operations.md#moexcrlstale
