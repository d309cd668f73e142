# POSTGRES_PASSWORD=$(openssl rand -hex 16) docker compose -f deploy/compose.yaml up -d
# Keep that password, for instance in deploy/.env: the database remembers the first one.
# Carriers go in dallal.toml here, and their secrets in secrets.env, a line each: DALLAL_CARRIERS__PHONE__PASSWORD=…
name: dallal
services:
  dallal:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    env_file:
      - path: ./secrets.env
        required: false # needs Compose 2.24
    environment:
      DALLAL_DATABASE_URL: postgresql://dallal:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/dallal
      DALLAL_CONFIG: /etc/dallal/dallal.toml
      DALLAL_CONSOLE__HOST: 0.0.0.0
    volumes:
      - ./dallal.toml:/etc/dallal/dallal.toml:ro
    ports:
      - 127.0.0.1:8080:8080 # carriers
      - 127.0.0.1:8081:8081 # the console and /metrics
    depends_on:
      postgres:
        condition: service_healthy
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    stop_grace_period: 45s
    restart: unless-stopped
  postgres:
    image: postgres:18
    environment:
      POSTGRES_USER: dallal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    # Statements and row details would put phone numbers in the log.
    command: [postgres, -c, shared_buffers=1GB, -c, log_min_error_statement=panic, -c, log_error_verbosity=terse]
    volumes:
      - postgres:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, dallal]
      interval: 5s
    shm_size: 256m
    restart: unless-stopped
volumes:
  postgres:
