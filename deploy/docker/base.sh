#!/usr/bin/env bash
# For a machine that cannot pull images. Prints the name of a Debian 12 image to build on: the usual one
# if it is here already, or else one that it bootstraps, once and as root, from this machine's own
# package source.
#
#     COLDREEL_BASE=$(deploy/docker/base.sh) docker compose -f deploy/docker-compose.yml up
set -euo pipefail
own=coldreel-base:12

for image in debian:12-slim "$own"; do
    if docker image inspect "$image" >/dev/null 2>&1; then
        echo "$image"
        exit 0
    fi
done

# shellcheck source=deploy/packages.sh
source "$(dirname "$0")/../packages.sh"
install_packages debootstrap

find_archive() {
    # shellcheck disable=SC2016 # apt expands it
    apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Codename: bookworm' 'Created-By: Packages' |
        sed -n 1p
}
[ -n "$(find_archive)" ] || apt-get update -qq >&2
archive=$(find_archive)
if [ -z "$archive" ]; then
    echo "deploy/docker/base.sh: this machine has no package source for Debian 12 (bookworm)" >&2
    exit 1
fi

echo "Bootstrapping $own" >&2
root=$(mktemp -d)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"
mkdir -p "$root/etc/dpkg/dpkg.cfg.d" "$root/etc/apt/apt.conf.d"
printf '%s\n' force-unsafe-io 'path-exclude /usr/share/'{doc,man,locale}'/*' \
    'path-include /usr/share/doc/*/copyright' >"$root/etc/dpkg/dpkg.cfg.d/slim"
echo 'Acquire::Languages "none";' >"$root/etc/apt/apt.conf.d/slim"
debootstrap --variant=minbase bookworm "$root" "$archive" | { grep '^[EW]:' >&2 || true; }
rm -rf "$root"/var/cache/apt/archives/*.deb "$root"/var/lib/apt/lists/* "$root"/usr/share/{man,locale}/*
tar --directory "$root" --create . | docker import - "$own" >/dev/null
echo "$own"
