#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests.
set -euo pipefail
cd "$(dirname "$0")/.."

usage() {
    cat <<'END'
Usage: tests/run.sh [--all]

Installs what is missing, builds into build/, and runs the unit, cluster and deployment tests.
Tests that need Docker or network namespaces are skipped without them; with CI set, they fail.

  --all       also: warnings as errors, lint, the fuzzers, and the tests again under ASan and UBSan
  --help      show this text
  --version   show the release
END
}

all=OFF
case "${1-}" in
"") ;;
--all) all=ON ;;
--help | -h) usage && exit ;;
--version) exec sed -n 's/^project(coldreel VERSION \([0-9.]*\).*/coldreel \1/p' CMakeLists.txt ;;
*) usage >&2 && exit 2 ;;
esac

# shellcheck source=deploy/packages.sh
source deploy/packages.sh
packages=("${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" "${TEST_PACKAGES[@]}" "${DEPLOYMENT_TEST_PACKAGES[@]}")
[ $all = OFF ] || packages+=("${LINT_PACKAGES[@]}" "${FUZZ_PACKAGES[@]}")
install_packages "${packages[@]}"
unpack_promtool build/tools || echo "There is no promtool, so the alert rules cannot be tested." >&2

# build FOLDER [CMAKE OPTION...]
build() {
    cmake -S . -B "$1" -G Ninja -DCOLDREEL_TESTS=ON -DCOLDREEL_WERROR=$all "${@:2}" >/dev/null
    ninja -C "$1" --quiet
}

unit_tests() {
    ctest --test-dir "$1" --parallel "$(nproc)" --output-on-failure --no-tests=error
}

# cluster_tests FOLDER [PYTEST OPTION...]
cluster_tests() {
    COLDREEL_BUILD=$1 /usr/bin/python3 -m pytest tests/cluster -q -rs --dist loadgroup --durations=5 "${@:2}"
}

failed=()
step() {
    echo "== $1 (at $SECONDS s)"
    "${@:2}" || failed+=("$1")
}

# Cluster tests mostly wait, so the work that only computes goes on beside them, at the least priority.
background_checks() {
    renice -n 19 -p $BASHPID >/dev/null
    build build-asan -DCOLDREEL_SANITIZE=ON && tests/lint.sh
}

build build
if [ $all = ON ]; then
    background_checks >build/background.log 2>&1 &
    background=$!
fi
step "unit tests" unit_tests build
step "cluster tests" cluster_tests build -n 4 -m "not deployment"
if [ $all = ON ]; then
    step "sanitized build and lint" wait "$background"
    cat build/background.log
    step "fuzzers" tests/fuzz/run.sh
    step "sanitized unit tests" unit_tests build-asan
    step "sanitized cluster tests" cluster_tests build-asan -n 3 -m "not deployment and not unsanitized"
fi
step "deployment tests" cluster_tests build -m deployment

if [ ${#failed[@]} -gt 0 ]; then
    printf 'Failed: %s\n' "${failed[@]}"
    exit 1
fi
echo "Everything passed, in $SECONDS s."
