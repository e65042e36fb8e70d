# IBCN_API_KEYS=name:key docker compose up --build --scale worker=2
# Settings are described in docs/operations.md. A name with no value is passed on if it is set.
x-role: &role
  build: .
  restart: unless-stopped
  init: true
  stop_grace_period: 30s
  volumes:
    - data:/data
  depends_on:
    redis:
      condition: service_healthy

x-environment: &environment
  IBCN_REDIS_URL: redis://redis:6379/0
  IBCN_DATA_DIR: /data
  IBCN_STORAGE_URL:
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_ENDPOINT_URL:

services:
  api:
    <<: *role
    command: ["ibcn", "api", "--host", "0.0.0.0", "--port", "8000"]
    environment:
      <<: *environment
      IBCN_API_KEYS: ${IBCN_API_KEYS:?set IBCN_API_KEYS to name:key}
      IBCN_RETENTION_DAYS:
      IBCN_WEBHOOK_HOSTS:
      IBCN_WEBHOOK_SECRET:
    ports:
      - "8000:8000"
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request as web; web.urlopen("http://127.0.0.1:8000/healthz", timeout=5)
      interval: 10s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *role
    command: ["ibcn", "worker"]
    environment:
      <<: *environment
      IBCN_WORKERS:
      IBCN_CORES:
    healthcheck:
      test: ["CMD", "ibcn", "worker", "--check"]
      interval: 30s
      timeout: 20s
      start_period: 30s

  redis:
    image: redis:7.4.2-alpine
    restart: unless-stopped
    # Flushing every write is what makes a 202 a promise.
    command: ["redis-server", "--dir", "/data", "--appendonly", "yes", "--appendfsync", "always", "--save", ""]
    volumes:
      - redis:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 5s
      start_period: 60s

volumes:
  data:
  redis:
