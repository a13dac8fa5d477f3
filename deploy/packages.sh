# shellcheck shell=bash
# Debian 12's packages that coldreel needs, and how to get the missing ones. Source this file.
# shellcheck disable=SC2034

# To build the programs.
BUILD_PACKAGES=(
    gcc libc6-dev cmake ninja-build pkgconf protobuf-c-compiler
    libprotobuf-c-dev libzmq3-dev libuv1-dev libyaml-dev libsqlite3-dev libxxhash-dev libsodium-dev
    libjansson-dev node-llhttp libjs-chart.js
)
# What they link, for a machine without the above.
LIBRARY_PACKAGES=(libprotobuf-c1 libzmq5 libuv1 libyaml-0-2 libsqlite3-0 libxxhash0 libsodium23 libjansson4)
# To run them: ffprobe reads durations, and ffmpeg makes samples.
RUN_PACKAGES=(ffmpeg)
# To make the .deb.
PACKAGING_PACKAGES=(dpkg-dev file)
# For the tests, and for tests/lint.sh.
TEST_PACKAGES=(
    libcmocka-dev python3-pytest python3-pytest-timeout python3-pytest-xdist python3-selenium python3-yaml
    python3-jsonschema chromium chromium-driver curl fonts-dejavu-core iproute2 nftables util-linux
)
LINT_PACKAGES=(clang-format clang-tidy flake8 git mypy shellcheck)
# For the tests of deployments and for the fuzzers.
DEPLOYMENT_TEST_PACKAGES=("${PACKAGING_PACKAGES[@]}" debootstrap git nginx openssl systemd)
FUZZ_PACKAGES=(clang libclang-rt-14-dev)

# Installs those of the packages named that are missing, through sudo unless run as root.
install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian, so see that the equivalents of these are installed: $*" >&2
        return 0
    fi
    local name missing=() as_root=()
    for name in "$@"; do
        dpkg-query --show --showformat '${db:Status-Status}\n' "$name" 2>/dev/null | grep -qx installed ||
            missing+=("$name")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    if [ "$(id -u)" != 0 ]; then
        if ! command -v sudo >/dev/null; then
            echo "There is no sudo here. Run this as root, and try again: apt-get install ${missing[*]}" >&2
            return 1
        fi
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}" >&2
    # One unreachable source fails the update, though the others may have all that is needed.
    "${as_root[@]}" apt-get update -qq >&2 || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq -y --no-install-recommends -o DPkg::Lock::Timeout=300 "${missing[@]}" >&2
}

# Puts promtool in the folder named, unless the machine has one. Debian 12 has it only in the package of the
# Prometheus server, which would start when installed, so the package is only unpacked.
unpack_promtool() (
    command -v promtool >/dev/null || [ -x "$1/promtool" ] && return
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    mkdir -p "$1" "$scratch/lists/partial"
    apt_here() { (cd "$scratch" && apt-get -qq "$@"); }
    # A machine may have no package lists, or old ones. Lists of our own need no root.
    own_lists=(-o "Dir::State::Lists=$scratch/lists" -o "Dir::Cache=$scratch")
    apt_here download prometheus || {
        apt_here "${own_lists[@]}" update
        apt_here "${own_lists[@]}" download prometheus
    } || return
    dpkg-deb --extract "$scratch"/prometheus_*.deb "$scratch/files" && mv "$scratch/files/usr/bin/promtool" "$1"
)
