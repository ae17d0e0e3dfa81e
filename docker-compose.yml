# A cluster that survives the loss of any one container of each kind. See docs/deployment.md.

x-hardened: &hardened
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-nats: &nats
  <<: *hardened
  image: ${NATS_IMAGE:-nats:2.11-alpine}
  command: [nats-server, --config, /etc/nats/tidemark.conf]
  healthcheck:
    test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8222/healthz"]
    interval: 10s
    timeout: 10s
    start_period: 2m

x-nats-environment: &nats-environment
  NATS_LOGIN: "{}"
  NATS_ROUTES: '["nats://nats-1:6222", "nats://nats-2:6222", "nats://nats-3:6222"]'

# The image has a health check of its own. coordinator-1 builds it for all.
x-member: &member
  <<: *hardened
  image: ${TIDEMARK_IMAGE:-tidemark}
  pull_policy: never
  depends_on: [coordinator-1]
  stop_grace_period: 1m

x-coordinator: &coordinator
  <<: *member
  command: [coordinator]

x-node: &node
  <<: *member
  command: [node]
  mem_limit: ${NODE_MEMORY:-4g}

x-node-environment: &node-environment
  TIDEMARK_NATS_URLS: nats://nats-1:4222,nats://nats-2:4222,nats://nats-3:4222

x-coordinator-environment: &coordinator-environment
  <<: *node-environment
  TIDEMARK_HTTP_BIND_ADDRESS: ":8091"

services:
  nats-1:
    <<: *nats
    environment:
      <<: *nats-environment
      NATS_NAME: nats-1
    volumes: ["nats-1:/data", "./deploy/docker/nats.conf:/etc/nats/tidemark.conf:ro"]

  nats-2:
    <<: *nats
    environment:
      <<: *nats-environment
      NATS_NAME: nats-2
    volumes: ["nats-2:/data", "./deploy/docker/nats.conf:/etc/nats/tidemark.conf:ro"]

  nats-3:
    <<: *nats
    environment:
      <<: *nats-environment
      NATS_NAME: nats-3
    volumes: ["nats-3:/data", "./deploy/docker/nats.conf:/etc/nats/tidemark.conf:ro"]

  coordinator-1:
    <<: *coordinator
    build: .
    pull_policy: if_not_present
    depends_on: []
    hostname: coordinator-1
    environment:
      <<: *coordinator-environment
      TIDEMARK_META_NAME: coordinator-1
    ports: ["127.0.0.1:${COORDINATOR_1_PORT:-8091}:8091"]
    volumes: ["coordinator-1:/var/lib/tidemark"]

  coordinator-2:
    <<: *coordinator
    hostname: coordinator-2
    environment:
      <<: *coordinator-environment
      TIDEMARK_META_NAME: coordinator-2
    ports: ["127.0.0.1:${COORDINATOR_2_PORT:-8092}:8091"]
    volumes: ["coordinator-2:/var/lib/tidemark"]

  coordinator-3:
    <<: *coordinator
    hostname: coordinator-3
    environment:
      <<: *coordinator-environment
      TIDEMARK_META_NAME: coordinator-3
    ports: ["127.0.0.1:${COORDINATOR_3_PORT:-8093}:8091"]
    volumes: ["coordinator-3:/var/lib/tidemark"]

  node-1:
    <<: *node
    hostname: node-1
    environment:
      <<: *node-environment
      TIDEMARK_META_NAME: node-1
    ports: ["127.0.0.1:${NODE_1_PORT:-8086}:8086"]
    volumes: ["node-1:/var/lib/tidemark"]

  node-2:
    <<: *node
    hostname: node-2
    environment:
      <<: *node-environment
      TIDEMARK_META_NAME: node-2
    ports: ["127.0.0.1:${NODE_2_PORT:-8087}:8086"]
    volumes: ["node-2:/var/lib/tidemark"]

  node-3:
    <<: *node
    hostname: node-3
    environment:
      <<: *node-environment
      TIDEMARK_META_NAME: node-3
    ports: ["127.0.0.1:${NODE_3_PORT:-8088}:8086"]
    volumes: ["node-3:/var/lib/tidemark"]

volumes:
  nats-1:
  nats-2:
  nats-3:
  coordinator-1:
  coordinator-2:
  coordinator-3:
  node-1:
  node-2:
  node-3:
