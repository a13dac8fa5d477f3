# A cluster on several hosts. Put this file on each of them as /etc/coldreel/cluster.yaml, with the key.
version: 1
state: /var/lib/coldreel
key: ./cluster.key

coordinator:
  address: hub.example.org:7400
  listen: 0.0.0.0:7400
  http: 0.0.0.0:8080

repositories:
  - name: vault
    address: hub.example.org:7410
    listen: 0.0.0.0:7410
    http: 0.0.0.0:7411
    disk: 200GB
    libraries:
      - {name: nas, kind: directory, path: /srv/videos}

edges:
  - &site
    name: north
    address: north.example.org:7421
    listen: 0.0.0.0:7421
    http: 0.0.0.0:8081
    disk: 500GB
  - <<: *site
    name: south
    address: south.example.org:7421
    # Behind TLS: see nginx-tls.conf.
    http: 127.0.0.1:8081
    url: https://south.example.org
