# The cluster of docker-compose.yml. Each node is a container named after it.
version: 1
state: /var/lib/coldreel
key: /run/secrets/cluster.key
multicast: on

# A `url` is how viewers reach the node. For viewers on other machines, put this host's name in each.
coordinator:
  address: coordinator:7400
  listen: 0.0.0.0:7400
  http: 0.0.0.0:8080
  url: http://localhost:8080

# Both hold the same titles here, so either can fail.
repositories:
  - &repository
    name: vault
    address: vault:7400
    listen: 0.0.0.0:7400
    http: 0.0.0.0:8080
    disk: 10GB
    libraries:
      - {name: videos, kind: directory, path: /videos}
  - {<<: *repository, name: mirror, address: "mirror:7400"}

edges:
  - &edge
    name: north
    address: north:7400
    listen: 0.0.0.0:7400
    http: 0.0.0.0:8080
    url: http://localhost:8081
    disk: 10GB
  - {<<: *edge, name: south, address: "south:7400", url: "http://localhost:8082"}
  - {<<: *edge, name: west, address: "west:7400", url: "http://localhost:8083"}
