# Two instances on a JetStream cluster of three. LIVESTEER_FILES is a folder that holds config.yaml and model/:
#
#   export LIVESTEER_FILES=$PWD/livesteer-demo LIVESTEER_ADMIN_TOKEN=$(openssl rand -hex 32)
#   docker compose -f deploy/compose.yaml up --build
name: livesteer

x-nats: &nats
  image: nats:2.15-alpine
  command: ["nats-server", "--config", "/etc/nats/nats.conf"]
  restart: unless-stopped
  healthcheck:
    test: ["CMD", "wget", "-q", "--spider", "http://127.0.0.1:8222/healthz?js-enabled-only=true"]
    interval: 2s
    retries: 30

x-livesteer: &livesteer
  build: {context: .., dockerfile: deploy/Dockerfile}
  command: ["serve", "--config", "/etc/livesteer/config.yaml", "--model", "/etc/livesteer/model", "--listen", ":8080", "--log-format", "json"]
  environment:
    LIVESTEER_NATS: nats://nats1:4222,nats://nats2:4222,nats://nats3:4222
    LIVESTEER_READ_TOKEN: ${LIVESTEER_READ_TOKEN:-}
    LIVESTEER_WRITE_TOKEN: ${LIVESTEER_WRITE_TOKEN:-}
    LIVESTEER_ADMIN_TOKEN: ${LIVESTEER_ADMIN_TOKEN:?set it to the output of openssl rand -hex 32}
  volumes:
    - ${LIVESTEER_FILES:?set it to the absolute path of the folder with config.yaml and model}:/etc/livesteer:ro
  read_only: true
  restart: unless-stopped
  stop_grace_period: 35s
  depends_on:
    nats1: {condition: service_healthy}
    nats2: {condition: service_healthy}
    nats3: {condition: service_healthy}

services:
  nats1:
    <<: *nats
    environment: {SERVER_NAME: nats1}
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats1:/data"]
  nats2:
    <<: *nats
    environment: {SERVER_NAME: nats2}
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats2:/data"]
  nats3:
    <<: *nats
    environment: {SERVER_NAME: nats3}
    volumes: ["./nats.conf:/etc/nats/nats.conf:ro", "nats3:/data"]
  livesteer1:
    <<: *livesteer
    ports: ["127.0.0.1:8081:8080"]
  livesteer2:
    <<: *livesteer
    ports: ["127.0.0.1:8082:8080"]

volumes:
  nats1:
  nats2:
  nats3:
