# shellcheck shell=bash
# What the conformance scripts share. They run from the top of the tree, and leave nothing behind.

set -euo pipefail
shopt -s inherit_errexit
export LC_ALL=C PYTHONDONTWRITEBYTECODE=1 PYTHONPATH=$CORPUS/tools

source tests/netns/lib/expect.sh

ROOT=$PWD
WORK=$(mktemp -d)
trap 'rm -rf "$WORK"' EXIT

packets() {
    python3 "$ROOT/tests/conformance/lib/packets.py" "$@"
}

# hcdecode SCHEME COMPRESSED ORIGINAL: the corpus's decoder, which fails at the first difference.
hcdecode() {
    python3 "$CORPUS/tools/hcdecode.py" "$@"
}

# quietly COMMAND...: shows what it printed only if it fails.
quietly() {
    expect_status 0 "$@"
}
