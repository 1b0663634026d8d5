groups:
  - name: rekey
    rules:
      - alert: RekeyDown
        expr: up{job="rekey"} == 0 or rekey_database_up == 0
        for: 2m
        annotations:
          summary: Rekey or its database does not answer.
      - alert: RekeyMailIsLate
        expr: max(rekey_outbox_oldest_seconds{lane=~"mail|lookup"}) > 120
        for: 2m
        annotations:
          summary: Someone has waited two minutes for a mail. See `rekey outbox list`.
      - alert: RekeyMailIsPaused
        expr: max by (cause) (rekey_mail_paused_seconds) > 120 and on () max(rekey_outbox_depth{lane=~"mail|bulk"}) > 0
        annotations:
          summary: No mail can leave. `rekey outbox list` says why.
      - alert: RekeyBulkMailIsStuck
        expr: max(rekey_outbox_depth{lane="bulk"}) > 0 unless sum(increase(rekey_deliveries_total{lane="bulk",result="delivered"}[15m])) > 0
        for: 15m
        annotations:
          summary: People are locked out by force-reset, and their mail is not moving.
      - alert: RekeyMailIsRefused
        expr: sum(increase(rekey_deliveries_total{lane=~"mail|bulk",result=~"failed|expired"}[15m])) > 5
        annotations:
          summary: Mail is failing for good. See `rekey outbox list --failed`.
      - alert: RekeySessionsSurvive
        expr: max(rekey_outbox_oldest_seconds{lane="sessions"}) > 300
        annotations:
          summary: The app's sessions have outlived a reset by five minutes. See `rekey doctor`.
      - alert: RekeyWebhooksAreLate
        expr: max(rekey_outbox_oldest_seconds{lane="webhook"}) > 3600
        annotations:
          summary: The webhook endpoint has not taken an event for an hour.
      - alert: RekeyIsOverloaded
        expr: sum(rate(rekey_requests_total{outcome="unavailable"}[5m])) > 0.1 or rekey_hash_queue > 24
        for: 5m
        annotations:
          summary: Requests get 503, or nearly do. Add instances or database connections.
      - alert: RekeyIsBeingProbed
        expr: sum(rate(rekey_requests_total{outcome=~"unknown_account|invalid_token|too_many_requests"}[10m])) > 5
        for: 10m
        annotations:
          summary: Many requests name unknown accounts or wrong tokens.
