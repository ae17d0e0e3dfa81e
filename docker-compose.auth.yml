# Turns on authentication, for the HTTP APIs and for NATS. See docs/deployment.md.
#
#   docker compose -f docker-compose.yml -f docker-compose.auth.yml up -d

x-nats: &nats
  environment:
    NATS_LOGIN: '{user: tidemark, password: "${NATS_PASSWORD:?set it to letters and digits}"}'
    NATS_ROUTES: >-
      ["nats://tidemark:${NATS_PASSWORD}@nats-1:6222",
      "nats://tidemark:${NATS_PASSWORD}@nats-2:6222",
      "nats://tidemark:${NATS_PASSWORD}@nats-3:6222"]

x-member: &member
  environment:
    TIDEMARK_HTTP_AUTH_ENABLED: "true"
    TIDEMARK_ADMIN_USER: ${ADMIN_USER:-admin}
    TIDEMARK_ADMIN_PASSWORD: ${ADMIN_PASSWORD:?set it to the password of the first admin}
    TIDEMARK_NATS_USER: tidemark
    TIDEMARK_NATS_PASSWORD: ${NATS_PASSWORD}

services:
  nats-1: *nats
  nats-2: *nats
  nats-3: *nats
  coordinator-1: *member
  coordinator-2: *member
  coordinator-3: *member
  node-1: *member
  node-2: *member
  node-3: *member
