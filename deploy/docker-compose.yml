# A coordinator, two repositories and three edges. See docs/deploying.md.
#
#     COLDREEL_VIDEOS=~/Videos docker compose up       # sample clips without the variable

x-container: &container
  image: ${COLDREEL_IMAGE:-coldreel:local}
  pull_policy: never
  init: true
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-node: &node
  <<: *container
  restart: unless-stopped
  stop_grace_period: 30s # above the cluster file's `drain`
  tmpfs: [/tmp]
  group_add: ["${COLDREEL_VIDEOS_GROUP:-7400}"]
  depends_on:
    setup: {condition: service_completed_successfully}
  healthcheck:
    test: [CMD, coldreel, health, "127.0.0.1:8080", --ready]
    interval: 3s
    timeout: 5s
    start_period: 1m

x-mounts:
  - &config ./docker:/etc/coldreel:ro
  - &key key:/run/secrets:ro
  - &videos ${COLDREEL_VIDEOS:-samples}:/videos:ro

services:
  # Builds the image, makes the key and the samples on the first start, and exits.
  setup:
    <<: *container
    build:
      context: ..
      dockerfile: deploy/Dockerfile
      args:
        BASE: ${COLDREEL_BASE:-debian:12-slim}
    network_mode: none
    healthcheck: {disable: true}
    environment:
      VIDEOS: ${COLDREEL_VIDEOS:-}
    command:
      - sh
      - -ec
      - |
        test -e /run/secrets/cluster.key || coldreel keygen /run/secrets/cluster.key
        test -n "$$VIDEOS" || coldreel samples /videos
    volumes: ["key:/run/secrets", "samples:/videos"]

  coordinator:
    <<: *node
    command: coldreel-coordinator --config /etc/coldreel/cluster.yaml
    volumes: [*config, *key, "coordinator:/var/lib/coldreel"]
    ports: ["${COLDREEL_BIND:-127.0.0.1}:8080:8080"]

  vault:
    <<: *node
    command: coldreel-repository --config /etc/coldreel/cluster.yaml --name vault
    volumes: [*config, *key, *videos, "vault:/var/lib/coldreel"]

  mirror:
    <<: *node
    command: coldreel-repository --config /etc/coldreel/cluster.yaml --name mirror
    volumes: [*config, *key, *videos, "mirror:/var/lib/coldreel"]

  north:
    <<: *node
    command: coldreel-edge --config /etc/coldreel/cluster.yaml --name north
    volumes: [*config, *key, "north:/var/lib/coldreel"]
    ports: ["${COLDREEL_BIND:-127.0.0.1}:8081:8080"]

  south:
    <<: *node
    command: coldreel-edge --config /etc/coldreel/cluster.yaml --name south
    volumes: [*config, *key, "south:/var/lib/coldreel"]
    ports: ["${COLDREEL_BIND:-127.0.0.1}:8082:8080"]

  west:
    <<: *node
    command: coldreel-edge --config /etc/coldreel/cluster.yaml --name west
    volumes: [*config, *key, "west:/var/lib/coldreel"]
    ports: ["${COLDREEL_BIND:-127.0.0.1}:8083:8080"]

  # An edge added later, which the cluster file does not know: docker compose up -d east
  east:
    <<: *node
    profiles: [late]
    command: >-
      coldreel-edge --join coordinator:7400 --key /run/secrets/cluster.key
      --name east --http 0.0.0.0:8080 --url http://localhost:8084
    volumes: [*key, "east:/var/lib/coldreel"]
    ports: ["${COLDREEL_BIND:-127.0.0.1}:8084:8080"]

volumes:
  key:
  samples:
  coordinator:
  vault:
  mirror:
  north:
  south:
  west:
  east:
