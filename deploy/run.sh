#!/usr/bin/env bash
# Installs what is missing, builds coldreel, and runs a cluster on this machine.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${COLDREEL_BUILD:-$root/build}

case ${1:-} in
-h | --help)
    cat <<'HELP'
Usage: deploy/run.sh [DIR] [options of `coldreel serve`]
       deploy/run.sh --demo [--port P]

Installs the Debian packages that are missing, builds into build/, and serves the videos in DIR, or
sample clips without one, until Ctrl-C. --demo serves emulated tape libraries to a synthetic audience.
HELP
    exit 0
    ;;
--version)
    sed -n 's/^project(coldreel VERSION \([^ ]*\).*/coldreel \1/p' "$root/CMakeLists.txt"
    exit 0
    ;;
-* | '') ;;
*)
    if [ ! -d "$1" ]; then
        echo "deploy/run.sh: $1 is not a folder" >&2
        exit 2
    fi
    ;;
esac

# shellcheck source=deploy/packages.sh
source "$root/deploy/packages.sh"
install_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}"

echo "Building in $build" >&2
[ -f "$build/build.ninja" ] || [ -f "$build/Makefile" ] || cmake -S "$root" -B "$build" -G Ninja >/dev/null
cmake --build "$build" --target coldreel coldreel-coordinator coldreel-repository coldreel-edge >&2

if [ "${1:-}" = --demo ]; then
    exec "$root/deploy/demo.sh" "$build/bin/coldreel" "${@:2}"
fi
exec "$build/bin/coldreel" serve "$@"
