# A broker, a coordinator and a worker. See docs/fleet.md.
services:
  # Makes the broker's token, once.
  secrets:
    build: .
    network_mode: none
    volumes:
      - secrets:/secrets
    command:
      - sh
      - -ec
      - |
        umask 077
        test -s /secrets/token || od -An -N20 -tx1 /dev/urandom | tr -d ' \n' > /secrets/token
        printf 'authorization { token: "%s" }\njetstream { store_dir: /tmp/nats }\n' "$$(cat /secrets/token)" > /secrets/nats.conf

  nats:
    image: nats:2-alpine
    user: "65532:65532"
    command: [nats-server, --config, /secrets/nats.conf]
    restart: unless-stopped
    depends_on:
      secrets:
        condition: service_completed_successfully
    volumes:
      - secrets:/secrets:ro
    ports:
      - "127.0.0.1:${MALTGRID_NATS_PORT:-4222}:4222"
    healthcheck:
      test: [CMD-SHELL, "sleep 1 | nc -w 1 127.0.0.1 4222 | grep -q '^INFO'"]
      interval: 10s

  coordinator:
    build: .
    command: [coordinator, serve, --nats, "nats://nats:4222", --workers, "0", --http, ":8080", --first-run, /examples/gaussian.yaml]
    restart: unless-stopped
    depends_on:
      secrets:
        condition: service_completed_successfully
    environment:
      MALTGRID_TOKEN_FILE: /secrets/token
      MALTGRID_ALLOW_NATIVE: "${MALTGRID_ALLOW_NATIVE:-false}"
      MALTGRID_PUBLIC_URL: "http://127.0.0.1:${MALTGRID_HTTP_PORT:-8080}"
    volumes:
      - store:/data
      - secrets:/secrets:ro
    ports:
      - "127.0.0.1:${MALTGRID_HTTP_PORT:-8080}:8080"
    healthcheck:
      test: [CMD, coordinator, health]
      interval: 10s

  worker:
    build: .
    command: [worker]
    restart: unless-stopped
    read_only: true
    depends_on:
      secrets:
        condition: service_completed_successfully
    environment:
      MALTGRID_NATS: "nats://nats:4222"
      MALTGRID_TOKEN_FILE: /secrets/token
      MALTGRID_ALLOW_NATIVE: "${MALTGRID_ALLOW_NATIVE:-false}"
    volumes:
      - secrets:/secrets:ro
    healthcheck:
      test: [CMD, worker, --health]
      interval: 10s

volumes:
  store:
  secrets:
