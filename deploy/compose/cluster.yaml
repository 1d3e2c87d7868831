# Three servers on PostgreSQL behind HAProxy, and a simulated plant:
#   POSTGRES_PASSWORD=... docker compose -f deploy/compose/cluster.yaml up --build
# There are no tokens and no TLS, so the ports are open to this machine alone.
name: faultline-cluster

x-server: &server
  extends: {file: services.yaml, service: faultline}
  environment:
    FAULTLINE_DATABASE: postgresql://faultline@postgres/faultline
    PGPASSWORD: &password ${POSTGRES_PASSWORD:?choose a password for the database}
  depends_on:
    postgres: {condition: service_healthy}

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment: {POSTGRES_USER: faultline, POSTGRES_PASSWORD: *password}
    volumes: ["database:/var/lib/postgresql/data"]
    healthcheck:
      # Over TCP, since the image first runs a server on its Unix socket alone, to set itself up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, faultline]
      interval: 2s
      start_period: 60s

  server-1:
    <<: *server
    command: [--insecure, --advertise, "server-1:7450"]
  server-2:
    <<: *server
    command: [--insecure, --advertise, "server-2:7450"]
  server-3:
    <<: *server
    command: [--insecure, --advertise, "server-3:7450"]

  haproxy:
    image: haproxy:2.6
    restart: unless-stopped
    environment:
      FAULTLINE_GRPC_BIND: ":7450"
      FAULTLINE_HTTP_BIND: ":7451"
      FAULTLINE_HOST_1: server-1
      FAULTLINE_HOST_2: server-2
      FAULTLINE_HOST_3: server-3
    ports: ["127.0.0.1:7450:7450", "127.0.0.1:7451:7451"]
    volumes: ["../haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    depends_on:
      server-1: {condition: service_healthy}
      server-2: {condition: service_healthy}
      server-3: {condition: service_healthy}

  gateway:
    extends: {file: services.yaml, service: gateway}
    command: [faultline-demo-gateway, --server, "haproxy:7450"]
    depends_on: [haproxy]

volumes:
  database:
