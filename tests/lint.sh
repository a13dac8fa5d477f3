#!/usr/bin/env bash
# Lints the files named, or every tracked file. clang-tidy needs a build with tests in build/.
set -euo pipefail
cd "$(dirname "$0")/.."

if [ $# -gt 0 ]; then
    files=("$@")
else
    mapfile -t files < <(git ls-files)
fi

# Runs a command over the files whose names match a pattern, a batch on each core.
each() {
    local pattern=$1 batch=$2
    shift 2
    printf '%s\n' "${files[@]}" | { grep -E "$pattern" || true; } |
        xargs -r -d '\n' -P "$(nproc)" -n "$batch" "$@"
}

status=0
each '\.[ch]$' 200 clang-format --dry-run --Werror || status=1
each '\.sh$|^\.ci/run$' 200 shellcheck --external-sources || status=1
each '\.py$' 200 /usr/bin/python3 -m flake8 || status=1
each '^(common|coordinator|deploy|edge|repository)/.*\.py$' 200 /usr/bin/python3 -m mypy --strict || status=1
each '\.c$' 4 clang-tidy --quiet -p "${COLDREEL_BUILD:-build}" 2>&1 |
    { grep -vE '^[0-9]+ warnings? generated' || true; } || status=1
exit "$status"
