global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

# The alerts and the dashboards know these job names.
scrape_configs:
  - job_name: tarifa-worker
    static_configs:
      - targets: ["worker:6066"]
  - job_name: tarifa-notifier
    static_configs:
      - targets: ["notifier:6067"]
  - job_name: tarifa-api
    static_configs:
      - targets: ["api:6068"]
