# The cluster of stack.yml. Overlay networks carry no multicast, so channels fan out over TCP.
version: 1
state: /var/lib/coldreel
key: /run/secrets/cluster.key

coordinator:
  address: coordinator:7400
  listen: 0.0.0.0:7400
  http: 0.0.0.0:8080

repositories:
  - name: vault
    address: vault:7400
    listen: 0.0.0.0:7400
    http: 0.0.0.0:8080
    disk: 10GB
    libraries:
      - {name: videos, kind: directory, path: /videos}

# The edges are not listed: each one joins by itself.
