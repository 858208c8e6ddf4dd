# Copy .env.example to .env, set the three secrets, then: docker compose up --build --wait
# docs/cloud.md has the rest.
name: voltfair

x-settings: &settings
  # The passwords travel beside the URLs, so they need no escaping.
  VOLTFAIR_DATABASE_URL: ${VOLTFAIR_DATABASE_URL:-postgresql://voltfair@postgres:5432/voltfair}
  PGPASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
  VOLTFAIR_REDIS_URL: ${VOLTFAIR_REDIS_URL:-redis://redis:6379/0}
  VOLTFAIR_REDIS_PASSWORD: ${REDIS_PASSWORD:?set it in .env}
  VOLTFAIR_ADMIN_TOKEN: ${VOLTFAIR_ADMIN_TOKEN:?set it in .env}
  # Empty means Voltfair's default.
  VOLTFAIR_DATABASE_CONNECTIONS: ${VOLTFAIR_DATABASE_CONNECTIONS:-}
  VOLTFAIR_RATE_LIMIT: ${VOLTFAIR_RATE_LIMIT:-}
  VOLTFAIR_SOLVER_SECONDS: ${VOLTFAIR_SOLVER_SECONDS:-}
  VOLTFAIR_TASK_SECONDS: ${VOLTFAIR_TASK_SECONDS:-}
  VOLTFAIR_LOG_LEVEL: ${VOLTFAIR_LOG_LEVEL:-}

x-logging: &logging
  driver: local # Rotates, unlike the default.

x-probing: &probing
  interval: 15s
  timeout: 15s
  retries: 3
  start_period: 60s

x-part: &part
  build: .
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  logging: *logging
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

services:
  postgres:
    image: postgres:17.10-trixie
    user: postgres
    command:
      - postgres
      - --max_connections=200
      - --shared_buffers=256MB
      - --work_mem=8MB
      - --max_wal_size=2GB
      - --checkpoint_timeout=15min
      - --random_page_cost=1.1
      - --max_parallel_workers_per_gather=0
      - --log_min_error_statement=panic
    environment:
      POSTGRES_USER: voltfair
      POSTGRES_DB: voltfair
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      POSTGRES_INITDB_ARGS: --data-checksums --encoding=UTF8 --locale=C --locale-provider=builtin --builtin-locale=C.UTF-8
    volumes: ["database:/var/lib/postgresql/data"]
    shm_size: 256mb
    healthcheck:
      <<: *probing
      # Over TCP: the server that the image runs while it sets up answers on its socket only.
      test: [CMD, pg_isready, --host, 127.0.0.1, --port, "5432", --username, voltfair]
      interval: 5s
      start_period: 10m # Replaying the log after a crash can take minutes.
    stop_grace_period: 1m
    restart: unless-stopped
    logging: *logging

  redis:
    image: valkey/valkey:9.1.0-alpine
    user: valkey
    # It only wakes the workers, so it keeps nothing on disk.
    command: [valkey-server, --save, "", --appendonly, "no", --requirepass, "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      VALKEYCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      <<: *probing
      test: [CMD, valkey-cli, -e, -p, "6379", ping]
      interval: 5s
    restart: unless-stopped
    logging: *logging

  migrate:
    <<: *part
    command: [voltfair, migrate]
    environment: *settings
    volumes: ["backups:/backups"]
    restart: "no"
    depends_on:
      postgres: { condition: service_healthy }

  api:
    <<: *part
    command: [voltfair, api, --host, 0.0.0.0, --port, "8000", --processes, "${API_PROCESSES:-2}"]
    environment:
      <<: *settings
      FORWARDED_ALLOW_IPS: ${FORWARDED_ALLOW_IPS:-127.0.0.1}
    ports: ["${API_ADDRESS:-127.0.0.1}:${API_PORT:-8000}:8000"]
    ulimits:
      nofile: { soft: 65536, hard: 65536 } # Each charger keeps a connection open.
    healthcheck:
      <<: *probing
      test: [CMD, voltfair, health, api, --port, "8000"]

  worker:
    <<: *part
    command: [voltfair, worker, --concurrency, "${WORKER_PROCESSES:-2}"]
    environment: &watched
      <<: *settings
      VOLTFAIR_HEARTBEAT_FILE: /tmp/heartbeat
    healthcheck:
      <<: *probing
      test: [CMD, voltfair, health, worker]
    stop_grace_period: 30s

  scheduler:
    <<: *part
    command: [voltfair, scheduler]
    environment: *watched
    healthcheck:
      <<: *probing
      test: [CMD, voltfair, health, scheduler]

volumes:
  database:
  backups:
