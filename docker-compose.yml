# A small site: PostgreSQL, the server and a simulated instrument PC. See docs/how-to/deployment.md.
# Set CDS_DB_PASSWORD, then: docker compose up --detach. Add --profile cluster for Dask.
name: cds-gc

x-cds: &cds
  build: .
  init: true
  restart: unless-stopped

x-database: &database
  CDS_DATABASE_URL: postgresql://cds@postgres:5432/cds
  PGPASSWORD: ${CDS_DB_PASSWORD:?set CDS_DB_PASSWORD to a password of your own}

x-health: &health
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

x-serving: &serving
  <<: *health
  test: [CMD, python, -c, "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8000/health')"]

services:
  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: cds
      POSTGRES_DB: cds
      POSTGRES_PASSWORD: ${CDS_DB_PASSWORD:?set CDS_DB_PASSWORD to a password of your own}
    volumes: [database:/var/lib/postgresql/data]
    healthcheck:
      <<: *health
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, cds]

  server:
    <<: *cds
    command: [cds, serve, --host, 0.0.0.0, --port, "8000", --simulator-speed, "0"]
    environment: *database
    ports: ["127.0.0.1:${CDS_PORT:-8000}:8000"]
    volumes: [server:/data]
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck: *serving

  # Makes the PC's token at the first start, so that none stands in this file or in the image.
  # It makes another only if the store does not know the one in the volume.
  enrol:
    <<: *cds
    restart: "no"
    command: [cds, token, create, --role, instrument, --name, bench, --file, /enrolment/token]
    environment: *database
    volumes: [enrolment:/enrolment]
    depends_on:
      server: { condition: service_healthy }

  instrument-pc:
    <<: *cds
    command:
      [cds, site, run, --server, "http://server:8000", --token-file, /enrolment/token, --port, "8000", --simulator-speed, "60"]
    volumes: [instrument-pc:/data, enrolment:/enrolment:ro]
    stop_grace_period: 60s
    depends_on:
      enrol: { condition: service_completed_successfully }
    healthcheck: *serving

  # Whoever reaches Dask can run code on it, so its port is never published.
  scheduler:
    <<: *cds
    profiles: [cluster]
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    healthcheck:
      <<: *health
      test: [CMD, python, -c, "import socket; socket.create_connection(('127.0.0.1', 8786))"]

  worker:
    <<: *cds
    profiles: [cluster]
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --no-nanny, --no-dashboard, --dashboard-address, "127.0.0.1:0"]
    environment: *database
    deploy: { replicas: 2 }
    depends_on:
      postgres: { condition: service_healthy }
      scheduler: { condition: service_healthy }

volumes:
  database:
  server:
  instrument-pc:
  enrolment:
