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
  IBCN_CACHE_BYTES:
  IBCN_WORKERS:
  IBCN_CORES:
  IBCN_MAX_UPLOAD_BYTES:
  IBCN_MAX_DECOMPRESSED_BYTES:
  IBCN_MAX_COLUMNS:
  IBCN_MAX_INLINE_BYTES:
  IBCN_MAX_PREDICTION_VALUES:
  IBCN_MAX_NESTING:
  IBCN_MAX_QUEUED_JOBS:
  IBCN_MAX_STUDY_JOBS:
  IBCN_MAX_STREAMS:
  IBCN_MAX_JOB_MEMORY_BYTES:
  IBCN_LEASE_SECONDS:
  IBCN_CHECKPOINT_SECONDS:
  IBCN_RETENTION_DAYS:
  IBCN_LOG_FORMAT:
  IBCN_LOG_LEVEL:
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_REGION:
  AWS_DEFAULT_REGION:
  AWS_ENDPOINT_URL:
  AWS_ENDPOINT_URL_S3:

services:
  api:
    <<: *role
    command: ["ibcn", "api", "--host", "0.0.0.0", "--port", "8000"]
    environment:
      <<: *environment
      IBCN_API_KEYS: ${IBCN_API_KEYS:?set IBCN_API_KEYS to name:key}
      IBCN_KEYLESS_PROXY:
      IBCN_ROOT_PATH:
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
    environment: *environment
    healthcheck:
      test: ["CMD", "ibcn", "worker", "--check"]
      interval: 30s
      timeout: 20s
      start_period: 30s

  redis:
    image: redis:7.4.6-alpine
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
