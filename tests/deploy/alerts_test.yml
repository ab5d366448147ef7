# For `promtool test rules`. Each alert is shown firing, and silent in the case that most resembles it.
rule_files:
  - ../../deploy/prometheus/alerts.yml

tests:
  - name: a restart is forgiven, but not staying down
    interval: 1m
    input_series:
      - { series: 'up{job="tarifa-worker", instance="a"}', values: 1 0 1 0 0 0 }
      - { series: 'up{job="tarifa-worker", instance="b"}', values: 1x5 }
      - { series: 'up{job="tarifa-notifier", instance="c"}', values: 1 0 1 0 0 0 }
    alert_rule_test:
      - { eval_time: 1m, alertname: TarifaWorkerDown }
      - { eval_time: 1m, alertname: TarifaNotifierDown }
      - eval_time: 5m
        alertname: TarifaWorkerDown
        exp_alerts:
          - exp_labels: { severity: critical, job: tarifa-worker, instance: a }
            exp_annotations: { summary: A worker does not answer. }
      - eval_time: 5m
        alertname: TarifaNotifierDown
        exp_alerts:
          - exp_labels: { severity: critical, job: tarifa-notifier, instance: c }
            exp_annotations: { summary: A notifier does not answer. }

  - name: a job with no targets at all is down
    interval: 1m
    alert_rule_test:
      - eval_time: 2m
        alertname: TarifaWorkerDown
        exp_alerts:
          - exp_labels: { severity: critical, job: tarifa-worker }
            exp_annotations: { summary: A worker does not answer. }
      - eval_time: 2m
        alertname: TarifaNotifierDown
        exp_alerts:
          - exp_labels: { severity: critical, job: tarifa-notifier }
            exp_annotations: { summary: A notifier does not answer. }

  - name: a failover is forgiven, but not a worker that stays unready
    interval: 1m
    input_series:
      - { series: 'tarifa_ready{instance="stuck"}', values: 1 0 0 0 0 }
      - { series: 'tarifa_ready{instance="recovering"}', values: 1 1 1 0 0 }
    alert_rule_test:
      - eval_time: 4m
        alertname: TarifaWorkerNotCommitting
        exp_alerts:
          - exp_labels: { severity: critical, instance: stuck }
            exp_annotations: { summary: A worker is running but cannot commit. }

  - name: a burst of recoveries is forgiven, but not a worker that looks ready and fails every commit
    interval: 15s
    input_series:
      - { series: 'tarifa_ready{instance="looping"}', values: 1x16 }
      - { series: 'tarifa_recoveries_total{instance="looping"}', values: 0+20x16 }
      - { series: 'tarifa_recoveries_total{instance="failed-over"}', values: 0x4 20 40x10 }
    alert_rule_test:
      - eval_time: 4m
        alertname: TarifaWorkerNotCommitting
        exp_alerts:
          - exp_labels: { severity: critical, instance: looping }
            exp_annotations: { summary: A worker is running but cannot commit. }

  - name: lag counts only when it is both large and growing
    interval: 1m
    input_series:
      - { series: 'tarifa_consumer_lag{partition="0"}', values: 0+1000x20 }
      - { series: 'tarifa_consumer_lag{partition="1"}', values: 900000-1000x20 }
      - { series: 'tarifa_consumer_lag{partition="2"}', values: 0+10x20 }
    alert_rule_test:
      - { eval_time: 8m, alertname: TarifaLagGrowing }
      - eval_time: 20m
        alertname: TarifaLagGrowing
        exp_alerts:
          - exp_labels: { severity: warning, partition: "0" }
            exp_annotations: { summary: Partition 0 is falling behind. }

  - name: rejections rise from 1% to 7%, and forwarding does not dilute them
    interval: 1m
    input_series:
      - { series: 'tarifa_events_total{outcome="rated"}', values: 0+6000x40 }
      - { series: 'tarifa_events_total{outcome="forwarded"}', values: 0+6000x40 }
      - { series: 'tarifa_rejections_total{reason="no_price"}', values: 0+60x20 1620+420x19 }
    alert_rule_test:
      - { eval_time: 20m, alertname: TarifaRejectionsSurging }
      - eval_time: 40m
        alertname: TarifaRejectionsSurging
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: More than 5% of events are rejected. }

  - name: one rejection a minute on a quiet night is no surge
    interval: 1m
    input_series:
      - { series: 'tarifa_events_total{outcome="rated"}', values: 0+2x20 }
      - { series: 'tarifa_rejections_total{reason="no_price"}', values: 0+1x20 }
    alert_rule_test:
      - { eval_time: 20m, alertname: TarifaRejectionsSurging }

  - name: a notification that keeps waiting
    interval: 1m
    input_series:
      - { series: tarifa_notifier_oldest_pending_seconds, values: 0+60x10 }
    alert_rule_test:
      - { eval_time: 5m, alertname: TarifaNotificationsStuck }
      - eval_time: 8m
        alertname: TarifaNotificationsStuck
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: A notification has waited more than five minutes for the webhook. }

  - name: a single dead letter is reported, for a quarter of an hour
    interval: 1m
    input_series:
      - { series: 'tarifa_notifier_notifications_total{outcome="delivered"}', values: 0+100x30 }
      - { series: 'tarifa_notifier_notifications_total{outcome="dead_lettered"}', values: 0x5 1x24 }
    alert_rule_test:
      - { eval_time: 5m, alertname: TarifaDeadLetters }
      - eval_time: 7m
        alertname: TarifaDeadLetters
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: The webhook has refused notifications. }
      - { eval_time: 30m, alertname: TarifaDeadLetters }

  - name: a month is overdue a week after its end, until its last partition has closed it
    interval: 5m
    input_series: # the month ends on day 1, and the next on day 31
      - { series: 'tarifa_first_open_month_end_timestamp_seconds{partition="0"}', values: 86400x2400 2678400x500 }
      - { series: 'tarifa_first_open_month_end_timestamp_seconds{partition="1"}', values: 86400x2700 2678400x200 }
    alert_rule_test:
      - { eval_time: 8d, alertname: TarifaMonthOverdue }
      - eval_time: 9d
        alertname: TarifaMonthOverdue
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: "A month ended more than a week ago, and has not been closed." }
      - { eval_time: 10d, alertname: TarifaMonthOverdue }

  - name: where no month was ever closed, none is overdue
    interval: 5m
    input_series:
      - { series: tarifa_invoices_issued_total, values: 0x2600 }
    alert_rule_test:
      - { eval_time: 9d, alertname: TarifaMonthOverdue }

  - name: a bill run may take an hour, but not all morning
    interval: 1m
    input_series:
      - { series: 'tarifa_bill_run_active{partition="0"}', values: 1x60 0x120 }
      - { series: 'tarifa_bill_run_active{partition="1"}', values: 1x180 }
    alert_rule_test:
      - { eval_time: 1h, alertname: TarifaBillRunStuck }
      - eval_time: 3h
        alertname: TarifaBillRunStuck
        exp_alerts:
          - exp_labels: { severity: warning, partition: "1" }
            exp_annotations: { summary: Partition 1 has been issuing invoices for two hours. }

  - name: an API server may restart, but not stay down or unready
    interval: 1m
    input_series:
      - { series: 'up{job="tarifa-api", instance="down"}', values: 1 0 0 0 0 }
      - { series: 'up{job="tarifa-api", instance="restarted"}', values: 1 1 1 1 0 }
      - { series: 'tarifa_api_ready{instance="unready"}', values: 1 0 0 0 0 }
    alert_rule_test:
      - eval_time: 4m
        alertname: TarifaApiUnavailable
        exp_alerts:
          - exp_labels: { severity: warning, job: tarifa-api, instance: down }
            exp_annotations: { summary: "An API server does not answer, or cannot read accounts." }
          - exp_labels: { severity: warning, instance: unready }
            exp_annotations: { summary: "An API server does not answer, or cannot read accounts." }

  - name: a moment's trouble with a store is forgiven, but not one that lasts
    interval: 1m
    input_series:
      - { series: 'tarifa_refused_partitions{instance="lasting"}', values: 0 1x7 }
      - { series: 'tarifa_refused_partitions{instance="passing"}', values: 0x6 1 }
      - { series: 'tarifa_history_waiting_partitions{instance="lasting"}', values: 0 2x7 }
      - { series: 'tarifa_history_waiting_partitions{instance="passing"}', values: 0x6 1 }
      - { series: 'tarifa_history_up{instance="lasting"}', values: 1 0x7 }
      - { series: 'tarifa_history_up{instance="passing"}', values: 1x3 0x4 }
    alert_rule_test:
      - eval_time: 7m
        alertname: TarifaPartitionRefused
        exp_alerts:
          - exp_labels: { severity: critical, instance: lasting }
            exp_annotations: { summary: "Redis refuses a partition's commits, or holds a torn one." }
      - eval_time: 7m
        alertname: TarifaWaitingForHistory
        exp_alerts:
          - exp_labels: { severity: critical, instance: lasting }
            exp_annotations: { summary: A partition stands still until PostgreSQL answers. }
      - eval_time: 7m
        alertname: TarifaHistoryDown
        exp_alerts:
          - exp_labels: { severity: warning, instance: lasting }
            exp_annotations: { summary: "A worker cannot write to PostgreSQL, so Redis is growing." }

  - name: a single missing row is reported, for an hour
    interval: 1m
    input_series:
      - { series: tarifa_history_missing_total, values: 0x5 1x80 }
    alert_rule_test:
      - { eval_time: 5m, alertname: TarifaHistoryMissing }
      - eval_time: 7m
        alertname: TarifaHistoryMissing
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations: { summary: PostgreSQL lacks rows that Redis names. }
      - { eval_time: 80m, alertname: TarifaHistoryMissing }
