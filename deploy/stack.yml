# A Docker Swarm stack: a coordinator, a repository, and an edge on every node labelled for one.
# docs/deploying.md has the commands that make the secret and the labels.
version: "3.8"

x-node: &node
  image: ${COLDREEL_IMAGE:-coldreel:local}
  init: true
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 30s # above the cluster file's `drain`
  secrets:
    - {source: key, target: cluster.key, uid: "7400", gid: "7400", mode: 0400}
  configs:
    - {source: cluster, target: /etc/coldreel/cluster.yaml}

services:
  coordinator:
    <<: *node
    command: coldreel-coordinator --config /etc/coldreel/cluster.yaml
    volumes: ["coordinator:/var/lib/coldreel"]
    # Host mode, so that a redirect sees the viewer's own address.
    ports: [{target: 8080, published: 8080, mode: host}]
    deploy:
      endpoint_mode: dnsrr
      placement: {constraints: [node.labels.coldreel.coordinator == true]}

  vault:
    <<: *node
    command: coldreel-repository --config /etc/coldreel/cluster.yaml
    volumes: ["vault:/var/lib/coldreel", "${COLDREEL_VIDEOS:-/srv/videos}:/videos:ro"]
    deploy:
      endpoint_mode: dnsrr
      placement: {constraints: [node.labels.coldreel.repository == true]}

  edge:
    <<: *node
    configs: []
    environment:
      HOST: "{{.Node.Hostname}}"
      DISK: ${COLDREEL_EDGE_DISK:-10GB}
    command:
      - sh
      - -c
      - >-
        exec coldreel-edge --join coordinator:7400 --key /run/secrets/cluster.key
        --name "edge-$${HOST%%.*}" --disk "$$DISK" --http 0.0.0.0:8080 --url "http://$$HOST:8081"
    volumes: ["edge:/var/lib/coldreel"]
    ports: [{target: 8080, published: 8081, mode: host}]
    deploy:
      mode: global
      endpoint_mode: dnsrr
      placement: {constraints: [node.labels.coldreel.edge == true]}

secrets:
  key:
    external: true
    name: ${COLDREEL_SECRET:-coldreel-key}

configs:
  cluster:
    file: ./docker/swarm.yaml
    # A config cannot change, so give an edited file a new revision.
    name: ${COLDREEL_CONFIG_NAME:-coldreel-cluster-1}

volumes:
  coordinator:
  vault:
  edge:
