#!/usr/bin/env bash
# Builds the fuzzers and runs each from its seeds, under ASan and UBSan.
#
#     tests/fuzz/run.sh [SECONDS [NAME...]]
#
# Without SECONDS each makes a fixed number of runs from a fixed random seed, which takes a few seconds.
# An input that fails is left in build-fuzz/failures/; give it to build-fuzz/fuzz/fuzz_NAME to repeat it.
set -euo pipefail
cd "$(dirname "$0")/../.."
build="build-fuzz"

# shellcheck source=deploy/packages.sh
source deploy/packages.sh
install_packages "${BUILD_PACKAGES[@]}" "${RUN_PACKAGES[@]}" "${FUZZ_PACKAGES[@]}"

limits=(-seed=1 -runs=8000 -max_total_time=6)
if [ $# -gt 0 ]; then
    limits=("-max_total_time=$1")
    shift
fi
names=("$@")
[ $# -gt 0 ] || mapfile -t names < <(basename -s .c tests/fuzz/*.c)

cmake -S . -B $build -G Ninja -DCMAKE_C_COMPILER=clang -DCOLDREEL_SANITIZE=ON -DCOLDREEL_FUZZ=ON >/dev/null
cmake --build $build --target fuzzers -- --quiet

# The seeds that are not text.
make_seeds() {
    local corpus=$build/corpus
    local encode=(ffmpeg -v error -nostdin -y -f lavfi -i color=size=32x32:rate=25 -t 0.4 -g 3 -bitexact)
    rm -rf $corpus
    mkdir -p $corpus/{container,wire} $build/failures
    "${encode[@]}" $corpus/container/plain.mp4 \
        -t 0.4 -g 3 -bitexact -movflags frag_keyframe+empty_moov $corpus/container/fragments.mp4 \
        -t 0.4 -g 3 -bitexact $corpus/container/cues.mkv \
        -t 0.4 -g 3 -bitexact $corpus/container/stream.ts \
        -t 0.2 -bitexact $corpus/container/broadcast.mxf
    # A bus frame with the TitleRecord of an HLS folder: two members, a mark and a head.
    printf '\x01\x0bTitleRecord\x0a\x01t\x12\x10%s\x18\x01\x20\x64\x31\0\0\0\0\0\0\x24\x40%b%b' 0123456789abcdef \
        '\x42\x01a\x4a\x01a\x4a\x01b\x52\x02\x00\x0a\x5a\x02\x0a\x5a' \
        '\x62\x01\x32\x6a\x01\x64\x72\x02\x00\x01' >$corpus/wire/title
}

fuzz() {
    local name=$1 log=$build/$1.log
    mkdir -p "$build/corpus/$name"
    [ ! -d "tests/fuzz/seeds/$name" ] || cp "tests/fuzz/seeds/$name"/* "$build/corpus/$name"
    if "$build/fuzz/fuzz_$name" "${limits[@]}" -timeout=60 -artifact_prefix="$build/failures/$name-" \
        "$build/corpus/$name" >"$log" 2>&1; then
        echo "fuzz $name: $(grep '^Done' "$log"), $(grep -o 'cov: [0-9]*' "$log" | tail -1)"
        touch "$build/corpus/$name.passed"
    else
        echo "fuzz $name failed:"
        grep -v '^#[0-9]' "$log" | tail -50
    fi
}

make_seeds
for name in "${names[@]}"; do
    [ "$(jobs -pr | wc -l)" -lt "$(nproc)" ] || wait -n || true
    fuzz "$name" &
done
wait
passed=$(find $build/corpus -maxdepth 1 -name '*.passed' | wc -l)
echo "fuzz: $passed passed, $((${#names[@]} - passed)) failed"
[ "$passed" = ${#names[@]} ]
