# One server, a simulated plant, and Prometheus:
#   docker compose -f deploy/compose/single.yaml up --build
# There are no tokens and no TLS, so the ports are open to this machine alone.
name: faultline

services:
  faultline:
    extends: {file: services.yaml, service: faultline}
    command: [--insecure]
    ports: ["127.0.0.1:7450:7450", "127.0.0.1:7451:7451"]
    volumes: ["store:/var/lib/faultline"]

  gateway:
    extends: {file: services.yaml, service: gateway}
    command: [faultline-demo-gateway, --server, "faultline:7450"]
    depends_on:
      faultline: {condition: service_healthy}

  prometheus:
    image: prom/prometheus:v2.53.0
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ../prometheus/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yaml:/etc/prometheus/alerts.yaml:ro
      - metrics:/prometheus

volumes:
  store:
  metrics:
