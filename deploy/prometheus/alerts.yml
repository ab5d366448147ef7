# What to do about each of these is in docs/monitoring.md.
groups:
  - name: tarifa-worker
    rules:
      - alert: TarifaWorkerDown
        expr: up{job="tarifa-worker"} == 0 or absent(up{job="tarifa-worker"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: A worker does not answer.

      # A worker that can take a partition but not commit to it is ready for a moment before each failure.
      - alert: TarifaWorkerNotCommitting
        expr: tarifa_ready == 0 or rate(tarifa_recoveries_total[1m]) > 0.1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: A worker is running but cannot commit.

      # A backlog that is shrinking needs nobody. `max`, because two workers may report a partition that is moving.
      - alert: TarifaLagGrowing
        expr: |
          max by (partition) (tarifa_consumer_lag) > 1000
          and deriv(max by (partition) (tarifa_consumer_lag)[5m:15s]) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Partition {{ $labels.partition }} is falling behind.

      # A share, so that it suits any size of operator; and a floor, so that a quiet night does not set it off.
      - alert: TarifaRejectionsSurging
        expr: |
          sum(rate(tarifa_rejections_total[5m])) > 0.1
          and sum(rate(tarifa_rejections_total[5m])) > 0.05 * sum(rate(tarifa_events_total{outcome!="forwarded"}[5m]))
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: More than 5% of events are rejected.

      - alert: TarifaPartitionRefused
        expr: tarifa_refused_partitions > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: Redis refuses a partition's commits, or holds a torn one.

  # Without --history these series do not exist.
  - name: tarifa-history
    rules:
      - alert: TarifaHistoryDown
        expr: tarifa_history_up == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: A worker cannot write to PostgreSQL, so Redis is growing.

      - alert: TarifaWaitingForHistory
        expr: tarifa_history_waiting_partitions > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: A partition stands still until PostgreSQL answers.

      - alert: TarifaHistoryMissing
        expr: sum(increase(tarifa_history_missing_total[1h])) > 0
        labels: { severity: critical }
        annotations:
          summary: PostgreSQL lacks rows that Redis names.

  # Where no month was ever closed these series do not exist, so neither alert can fire.
  - name: tarifa-bill-run
    rules:
      - alert: TarifaMonthOverdue
        expr: time() - min(tarifa_first_open_month_end_timestamp_seconds) > 7 * 86400
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A month ended more than a week ago, and has not been closed.

      - alert: TarifaBillRunStuck
        expr: max by (partition) (tarifa_bill_run_active) == 1
        for: 2h
        labels: { severity: warning }
        annotations:
          summary: Partition {{ $labels.partition }} has been issuing invoices for two hours.

  - name: tarifa-api
    rules:
      # No `absent`, since an installation need not run one.
      - alert: TarifaApiUnavailable
        expr: up{job="tarifa-api"} == 0 or tarifa_api_ready == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: An API server does not answer, or cannot read accounts.

  - name: tarifa-notifier
    rules:
      - alert: TarifaNotifierDown
        expr: up{job="tarifa-notifier"} == 0 or absent(up{job="tarifa-notifier"})
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: A notifier does not answer.

      - alert: TarifaNotificationsStuck
        expr: tarifa_notifier_oldest_pending_seconds > 300
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A notification has waited more than five minutes for the webhook.

      - alert: TarifaDeadLetters
        expr: sum(increase(tarifa_notifier_notifications_total{outcome="dead_lettered"}[15m])) > 0
        labels: { severity: warning }
        annotations:
          summary: The webhook has refused notifications.
