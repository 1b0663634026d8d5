# Rekey on http://localhost:8000, with its mail on http://localhost:8025.
#
#   export APP_KEY="base64:$(openssl rand -base64 32)" DB_PASSWORD="$(openssl rand -hex 16)"
#   docker compose -f deploy/compose.yaml up -d
#   docker compose -f deploy/compose.yaml exec rekey rekey user add you@example.com
name: rekey

services:
  rekey:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      APP_KEY: ${APP_KEY:?see the top of this file}
      APP_URL: http://localhost:8000
      DB_HOST: postgres
      DB_DATABASE: rekey
      DB_USERNAME: rekey
      DB_PASSWORD: ${DB_PASSWORD:?see the top of this file}
      MAIL_HOST: mail
      MAIL_PORT: "1025"
    ports:
      - 127.0.0.1:8000:8000
    depends_on:
      postgres:
        condition: service_healthy
      mail:
        condition: service_started
    read_only: true
    cap_drop: [ALL]
    restart: unless-stopped
    stop_grace_period: 60s

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: rekey
      POSTGRES_PASSWORD: ${DB_PASSWORD:?see the top of this file}
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=rekey]
      interval: 2s
      retries: 30
    volumes:
      - postgres:/var/lib/postgresql/data
    restart: unless-stopped

  mail:
    image: axllent/mailpit
    ports:
      - 127.0.0.1:8025:8025

volumes:
  postgres:
