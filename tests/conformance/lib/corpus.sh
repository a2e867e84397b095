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

# by_tshark CAPTURE FILTER FIELD...: a line of the frame's number, the field and each value.
by_tshark() {
    local fields=("${@:3}")
    tshark -r "$1" -Y "$2" -T fields -e frame.number "${fields[@]/#/-e}" 2> /dev/null |
        awk -F '\t' -v names="${fields[*]}" '{
            fields = split(names, name, " ")
            for (field = 1; field <= fields; field++)
                for (i = 1; i <= split($(field + 1), value, ","); i++)
                    print $1, name[field],
                        value[i] == "True" ? 1 : value[i] == "False" ? 0 : value[i]
        }' | sort --stable -k1,2
}

# same_as_tshark DECODER CAPTURE FILTER FIELD...: our parser finds the same values, and some.
same_as_tshark() {
    local ours
    ours=$("${HCPW%/*}/capture-decode" "$1" "$2" | sort --stable -k1,2)
    expect "values in ${2##*/}" "$(grep -c . <<< "$ours")" -gt 0
    diff <(by_tshark "${@:2}") <(echo "$ours")
    echo "${2##*/}: $(grep -c . <<< "$ours") values as in tshark"
}
