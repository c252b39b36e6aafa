# Two APIs, two workers and two nodes on PostgreSQL 15 and Temporal's production server. See docs/operators/deploying.md.
x-wharf: &wharf
  image: datawharf
  init: true
  restart: unless-stopped
  # Longer than the drain.
  stop_grace_period: 50s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:8080/readyz').then((answer) => process.exit(answer.ok ? 0 : 1))"]
    interval: 15s
    timeout: 10s
    start_period: 60s

x-settings: &settings
  WHARF_DATABASE_URL: postgres://wharf:${CATALOG_PASSWORD:?set it in .env}@postgres/wharf
  WHARF_PUBLIC_URL: ${WHARF_PUBLIC_URL:?set it in .env}
  WHARF_CLIENT_ADDRESS_HEADER: X-Forwarded-For
  WHARF_WORKER_MONITOR: 0.0.0.0:8080
  WHARF_TEMPORAL_UI_URL: http://127.0.0.1:8233
  WHARF_REPLICA: ${WHARF_REPLICA:-}
  AWS_ACCESS_KEY_ID: ${AWS_ACCESS_KEY_ID:-}
  AWS_SECRET_ACCESS_KEY: ${AWS_SECRET_ACCESS_KEY:-}
  TEMPORAL_ADDRESS: temporal:7233
  TEMPORAL_NAMESPACE: datawharf

x-server: &server
  <<: *wharf
  environment: *settings
  volumes: ["home:/var/lib/datawharf"]
  networks: [default, database]
  depends_on:
    setup: { condition: service_completed_successfully }
    temporal-namespace: { condition: service_completed_successfully }

# A node has neither the database nor the home.
x-node: &node
  <<: *wharf
  command: [node, --home, /var/lib/datawharf-node]
  environment:
    WHARF_URL: http://api:8080
    WHARF_TOKEN_FILE: /run/datawharf/node-token
    WHARF_NODE_MONITOR: 0.0.0.0:8080
  # So that they are stopped first. A node needs an API to finish its tasks.
  depends_on: [api-1, api-2]

x-api: &api
  <<: *server
  networks:
    default: { aliases: [api] }
    database: {}

x-temporal-tool: &temporal-tool
  image: temporalio/admin-tools:1.31.0
  entrypoint: [/bin/sh]
  volumes: ["./temporal:/scripts:ro"]

services:
  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    command: [postgres, -c, max_connections=300, -c, shared_buffers=1GB, -c, max_wal_size=4GB]
    shm_size: 1gb
    stop_grace_period: 2m
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      CATALOG_PASSWORD: ${CATALOG_PASSWORD:?set it in .env}
      TEMPORAL_DB_PASSWORD: ${TEMPORAL_DB_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./create-databases.sql:/docker-entrypoint-initdb.d/create-databases.sql:ro
    networks: [database]
    healthcheck:
      # Over TCP, which stays closed until the databases have been made.
      test: [CMD, pg_isready, --host, 127.0.0.1]
      interval: 5s
      retries: 60

  temporal-schema:
    <<: *temporal-tool
    command: [/scripts/migrate.sh]
    environment:
      SQL_PASSWORD: ${TEMPORAL_DB_PASSWORD}
    networks: [database]
    depends_on:
      postgres: { condition: service_healthy }

  temporal:
    image: temporalio/server:1.31.0
    restart: unless-stopped
    environment:
      DB: postgres12
      DB_PORT: 5432
      POSTGRES_SEEDS: postgres
      POSTGRES_USER: temporal
      POSTGRES_PWD: ${TEMPORAL_DB_PASSWORD}
      BIND_ON_IP: 0.0.0.0
      # It cannot be changed after the first start.
      NUM_HISTORY_SHARDS: 128
      DYNAMIC_CONFIG_FILE_PATH: /etc/temporal/config/dynamicconfig/datawharf.yaml
    volumes: ["./temporal/dynamic-config.yaml:/etc/temporal/config/dynamicconfig/datawharf.yaml:ro"]
    networks: [default, database]
    depends_on:
      temporal-schema: { condition: service_completed_successfully }

  temporal-namespace:
    <<: *temporal-tool
    command: [/scripts/create-namespace.sh]
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_NAMESPACE: datawharf
    depends_on: [temporal]

  temporal-ui:
    image: temporalio/ui:2.49.1
    restart: unless-stopped
    environment:
      TEMPORAL_ADDRESS: temporal:7233
      TEMPORAL_DEFAULT_NAMESPACE: datawharf
    # It has no sign-in.
    ports: ["127.0.0.1:8233:8080"]
    depends_on: [temporal]

  setup:
    image: datawharf
    build: { context: .., dockerfile: deploy/Dockerfile }
    command: [setup, --node-token-file, /run/datawharf/node-token]
    environment: *settings
    volumes: ["home:/var/lib/datawharf", "node-token:/run/datawharf"]
    networks: [database]
    depends_on:
      postgres: { condition: service_healthy }

  api-1: *api
  api-2: *api
  worker-1: &worker
    <<: *server
    command: [worker]
  worker-2: *worker
  node-1:
    <<: *node
    volumes: ["node-1:/var/lib/datawharf-node", "node-token:/run/datawharf:ro"]
  node-2:
    <<: *node
    volumes: ["node-2:/var/lib/datawharf-node", "node-token:/run/datawharf:ro"]

  proxy:
    image: nginx:stable
    restart: unless-stopped
    ports: ["443:443"]
    volumes: ["./nginx.conf:/etc/nginx/conf.d/default.conf:ro", "./tls:/etc/nginx/tls:ro"]
    depends_on: [api-1, api-2]

networks:
  database: { internal: true }

volumes:
  home:
  postgres:
  node-token:
  node-1:
  node-2:
