# shellcheck shell=bash
# The released build beside this one. Every list is read from the release's own output and files.

RELEASED=$BUILD/released
# shellcheck disable=SC2034 # for the tests
declare -gA PROGRAM=([released]=$RELEASED/build/hcpw [current]=$HCPW)

# released_words KEY: the words that the released manual gives as that key's values.
released_words() {
    sed -n "s/^\.It Ic $1 No = .*Cm //p" "$RELEASED/extras/hcpw.conf.5" | tr -d '|'
}

# expect_kept WHAT RELEASED CURRENT: every line of the first file is in the second.
expect_kept() {
    expect "$1 in the release" "$(wc -l < "$2")" -gt 0
    expect "$1 that are gone" "$(comm -23 <(sort -u "$2") <(sort -u "$3"))" = ''
}

# json_fields: the path and type of each value on standard input, but for those that are null.
json_fields() {
    jq -r 'paths as $path | getpath($path) | type |
        ($path | map(strings) | join(".")) as $name | $name, "\($name): \(select(. != "null"))"'
}
