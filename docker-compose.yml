# Tarifa on one machine, with its servers and dashboards. It needs two secrets in .env:
#
#   echo "GRAFANA_PASSWORD=$(openssl rand -hex 12)" >> .env
#   echo "TARIFA_WEBHOOK_SECRET=whsec_$(openssl rand -base64 32)" >> .env
#   docker compose --profile demo up --build
#
# Grafana is then at http://127.0.0.1:3000. To keep the history in PostgreSQL, add a third secret and a profile:
#
#   echo "HISTORY_PASSWORD=$(openssl rand -hex 12)" >> .env
#   docker compose --profile demo --profile postgres up --build
#
# See docs/monitoring.md.
name: tarifa

x-tarifa: &tarifa
  build:
    context: .
    dockerfile: deploy/Dockerfile
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]

x-webhook-secret: &webhook-secret ${TARIFA_WEBHOOK_SECRET:?put it in .env as the top of docker-compose.yml shows}

services:
  kafka:
    image: apache/kafka:4.3.1
    restart: unless-stopped
    ports: ["127.0.0.1:9092:9092"]
    volumes: ["kafka:/var/lib/kafka/data"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      # Containers reach the broker as kafka:19092, and this machine as 127.0.0.1:9092.
      KAFKA_LISTENERS: INSIDE://:19092,OUTSIDE://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: INSIDE://kafka:19092,OUTSIDE://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INSIDE:PLAINTEXT,OUTSIDE:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INSIDE
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      # A topic that a producer created by accident would get the broker's defaults, and lose events after a week.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      # Ten years. The committed offsets tell a worker that rebuilds Redis what it has already published.
      KAFKA_OFFSETS_RETENTION_MINUTES: 5256000
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 60s

  redis:
    image: redis:7.4.7-alpine
    restart: unless-stopped
    command: [redis-server, --appendonly, "yes", --rdbcompression, "no", --maxmemory-policy, noeviction]
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      start_period: 60s

  postgres:
    image: postgres:17.6-alpine
    profiles: [postgres]
    restart: unless-stopped
    ports: ["127.0.0.1:5432:5432"]
    volumes: ["postgres:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: tarifa
      POSTGRES_PASSWORD: ${HISTORY_PASSWORD:-} # the image refuses to start without one
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, tarifa]
      interval: 5s
      start_period: 60s

  worker:
    <<: *tarifa
    command: [worker]
    ports: ["127.0.0.1:6066:6066"]
    environment:
      TARIFA_KAFKA: kafka:19092
      TARIFA_REDIS: redis://redis:6379
      # A profile cannot set another service's variable, so the password is the switch. Empty means none.
      TARIFA_HISTORY: &history ${HISTORY_PASSWORD:+postgresql://tarifa:${HISTORY_PASSWORD}@postgres/tarifa}
      TARIFA_HTTP: 0.0.0.0:6066
      TARIFA_TOKEN: ${TARIFA_TOKEN:-} # without one, the account pages stay closed
    stop_grace_period: 30s
    depends_on:
      kafka: { condition: service_healthy }
      redis: { condition: service_healthy }
      postgres: { condition: service_healthy, required: false }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as http; http.urlopen('http://127.0.0.1:6066/readyz')"]
      interval: 5s
      start_period: 60s

  api:
    <<: *tarifa
    command: [api]
    ports: ["127.0.0.1:6068:6068"]
    environment:
      TARIFA_REDIS: redis://redis:6379
      TARIFA_HISTORY: *history
      TARIFA_HTTP: 0.0.0.0:6068
      TARIFA_TOKEN: ${TARIFA_TOKEN:-}
    depends_on:
      redis: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as http; http.urlopen('http://127.0.0.1:6068/readyz')"]
      interval: 5s
      start_period: 60s

  notifier:
    <<: *tarifa
    command: [notifier]
    environment:
      TARIFA_KAFKA: kafka:19092
      TARIFA_HTTP: 0.0.0.0:6067
      TARIFA_WEBHOOK: ${TARIFA_WEBHOOK:-http://receiver:8080/}
      TARIFA_WEBHOOK_SECRET: *webhook-secret
    depends_on:
      worker: { condition: service_healthy }

  # examples/receiver.py, standing in for the operator's throttle service.
  receiver:
    <<: *tarifa
    entrypoint: [python, -m, streams.notifier.receiver, --host, 0.0.0.0]
    environment:
      TARIFA_WEBHOOK_SECRET: *webhook-secret

  feed:
    <<: *tarifa
    profiles: [demo]
    command: [demo, --feed-only]
    environment:
      TARIFA_KAFKA: kafka:19092
    depends_on:
      worker: { condition: service_healthy }

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.3.3
    restart: unless-stopped
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana:/var/lib/grafana
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?put it in .env as the top of docker-compose.yml shows}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/operations.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    depends_on: [prometheus]

volumes:
  kafka:
  redis:
  postgres:
  prometheus:
  grafana:
