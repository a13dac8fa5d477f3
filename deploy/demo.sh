#!/usr/bin/env bash
# What `deploy/run.sh --demo` runs once coldreel is built: four emulated tape libraries, four edges with
# small disks, and a synthetic audience that stops after half an hour.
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
shelves=(concerts features lectures newsreels)

# The titles are links to one sample clip. There are more than the repository's disk holds, so the drives
# stay at work.
make_archive() {
    local shelf title
    "$coldreel" samples "$folder/samples"
    for shelf in "${shelves[@]}"; do
        mkdir -p "$folder/archive/$shelf"
        for title in "$folder/archive/$shelf"/reel-{01..20}-"$shelf".mp4; do
            [ -e "$title" ] || ln "$folder/samples/test-card.mp4" "$title"
        done
    done
}

write_cluster_file() {
    local index shelf
    cat <<YAML
# Written by \`deploy/run.sh --demo\` at each start. Times and sizes are small, so that things happen soon,
# and prices are large to match.
version: 1
settle: 0s
segment: 512KiB
goals: {startup_delay: 1s, outage: 5%}
grants: {window: 3min}
prices: {transfer_gb: 50, relay_gb: 5, storage_gb_month: 500000}
coordinator: {address: "127.0.0.1:$((port + 5))", http: "127.0.0.1:$port"}
repositories:
  - name: vault
    address: 127.0.0.1:$((port + 6))
    http: 127.0.0.1:$((port + 7))
    disk: 150MB
    sections: {hot: 10%, heads: 45%}
    libraries:
YAML
    for shelf in "${shelves[@]}"; do
        echo "      - {name: $shelf, kind: emulated, path: ./archive/$shelf, drives: 2, rate: 1.5MB/s, exchange: 500ms}"
    done
    echo "edges:"
    for index in "${!edges[@]}"; do
        echo "  - {name: ${edges[index]}, address: \"127.0.0.1:$((port + 8 + index))\"," \
            "http: \"127.0.0.1:$((port + 1 + index))\", disk: 50MB}"
    done
}

make_archive
write_cluster_file >"$folder/cluster.yaml"

# The audience waits for the last edge, and ends with this process, which becomes the cluster.
# shellcheck disable=SC2016 # the inner shell expands these
setpriv --pdeathsig KILL bash -c '
    until "$0" health --ready "$2" >/dev/null; do sleep 0.5; done
    sleep 1
    echo "A synthetic audience is watching titles from emulated tape libraries. Open the dashboard."
    exec "$0" load --config "$1" --rate 1/s --duration 30min --edge-shares 4,3,2,1 --shift 5min' \
    "$coldreel" "$folder/cluster.yaml" "127.0.0.1:$((port + ${#edges[@]}))" &
exec "$coldreel" serve --config "$folder/cluster.yaml"
