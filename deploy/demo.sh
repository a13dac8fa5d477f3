#!/usr/bin/env bash
# What `deploy/run.sh --demo` runs once coldreel is built: an emulated tape library, four edges with small
# disks, and a synthetic audience that stops after half an hour.
#
#     deploy/demo.sh PATH/TO/coldreel [--port P]
set -euo pipefail
coldreel=$1
port=${3:-8080}
if [[ $# -gt 1 && ! ($# = 3 && $2 = --port && $port =~ ^[1-9][0-9]{0,4}$) ]]; then
    echo "deploy/run.sh: --demo takes only --port P, and uses the ports from P to P+11" >&2
    exit 2
fi
folder=${XDG_STATE_HOME:-$HOME/.local/state}/coldreel/demo-$port
edges=(north east south west)

# The titles are copies of one sample clip.
make_archive() {
    local shelf reel
    "$coldreel" samples "$folder/samples"
    for shelf in features lectures newsreels; do
        mkdir -p "$folder/archive/$shelf"
        for reel in {1..10}; do
            cp --no-clobber --preserve=timestamps "$folder/samples/test-card.mp4" "$folder/archive/$shelf/reel-$reel.mp4"
        done
    done
}

write_cluster_file() {
    local index
    cat <<YAML
# Written by \`deploy/run.sh --demo\` at each start. Times and sizes are small, so that things happen soon.
version: 1
settle: 0s
segment: 512KiB
goals: {startup_delay: 5s, outage: 5%}
coordinator: {address: "127.0.0.1:$((port + 5))", http: "127.0.0.1:$port"}
repositories:
  - name: vault
    address: 127.0.0.1:$((port + 6))
    http: 127.0.0.1:$((port + 7))
    disk: 100MB
    libraries:
      - {name: tape, kind: emulated, path: ./archive, drives: 3, rate: 4MB/s, exchange: 1s, load: 2s}
edges:
YAML
    for index in "${!edges[@]}"; do
        echo "  - {name: ${edges[index]}, address: \"127.0.0.1:$((port + 8 + index))\"," \
            "http: \"127.0.0.1:$((port + 1 + index))\", disk: 25MB}"
    done
}

make_archive
write_cluster_file >"$folder/cluster.yaml"

# The audience waits for the last edge, and ends with this process, which becomes the cluster.
# shellcheck disable=SC2016 # the inner shell expands these
setpriv --pdeathsig KILL bash -c '
    until "$0" health --ready "$2" >/dev/null; do sleep 0.5; done
    sleep 1
    echo "A synthetic audience is watching titles from an emulated tape library. Open the dashboard."
    exec "$0" load --config "$1" --rate 1/s --duration 30min --edge-shares 4,3,2,1 --shift 5min' \
    "$coldreel" "$folder/cluster.yaml" "127.0.0.1:$((port + ${#edges[@]}))" &
exec "$coldreel" serve --config "$folder/cluster.yaml"
