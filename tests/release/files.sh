#!/bin/bash
# A configuration file that the release read means the same to this build.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/release/lib/released.sh"

EVERY_KEY=$RELEASED/tests/fuzz/config.seeds/every-key.conf

# The keys whose default has changed on purpose. A value that the file gives is still held.
NEW_DEFAULTS=(
    header-checksum # without it, 16 lost packets of a call with no UDP checksum go unseen
    path # XDP only while the kernel would treat the packets no differently
)

expect_same_meaning() {
    local key
    "$RELEASED/build/meaning" "$1" > released.meaning
    "$BUILD/meaning" "$1" > current.meaning
    for key in "${NEW_DEFAULTS[@]}"; do
        tr -d '\0' < "$1" | grep -qiE "^\s*$key\s*[=:]" || sed -i "/^[^ ]* $key /d" released.meaning
    done
    expect_kept "the settings of $1" released.meaning current.meaning
    expect_status 0 setpriv --bounding-set=-all "$HCPW" -c "$1" check
}

# try LINE: in place of that key's line in the file of every key, if the release accepts it there.
try() {
    LINE=$1 awk -v key="${1%%[ =:]*}" '
        !done && $1 == tolower(key) { $0 = ENVIRON["LINE"]; done = 1 }
        { print }' "$EVERY_KEY" > tried.conf
    if "$RELEASED/build/meaning" tried.conf &> /dev/null; then
        echo "$1" | tee -a accepted
        expect_same_meaning tried.conf
    fi
}

keys() {
    sed -n 's/^\.It Ic \([a-z0-9-]*\) .*/\1/p' "$RELEASED/extras/hcpw.conf.5"
}

the_shipped_files() {
    local file
    keys > documented
    cut -d ' ' -f 1 "$EVERY_KEY" > given
    expect_kept 'keys' documented given
    sed -n '/^\.Bd/,/^\.Ed/{/^\./!p}' "$RELEASED/extras/hcpw.conf.5" > page.conf
    sed '/^#.*-label =/d; s/^#\([a-z[]\)/\1/' "$RELEASED/extras/hcpw.conf" > uncommented.conf
    for file in "$EVERY_KEY" "$RELEASED/extras/hcpw.conf" page.conf uncommented.conf; do
        expect_same_meaning "$file"
        sed 's/$/\r/' "$file" | iconv -f UTF-8 -t UTF-16 > windows.conf
        expect_same_meaning windows.conf
    done
}

the_defaults_of_every_type() {
    local type settings
    for type in $(released_words type); do
        settings=()
        [[ $type != ethernet* ]] || settings+=(circuit=lan1)
        [[ $type != ethernet-vlan ]] || settings+=(vlan=10)
        node e1
        pseudowire_end e1 static "$type" "${settings[@]}"
        pseudowire_end e1 signalled "$type" pw-id=1 "${settings[@]/lan1/lan2}"
        expect_same_meaning e1.conf
    done
}

# Each key with its documented words, and with the numbers at which ranges tend to end.
the_values_of_every_key() {
    local key value
    for key in $(keys); do
        for value in $(released_words "$key") 0 1 255 65535 on; do
            try "$key = $value"
        done
    done
    expect 'values that the release took' "$(wc -l < accepted)" -gt 80
}

the_words_of_a_rule() {
    local word
    while read -r word; do
        try "match = $word"
        try "match = dscp $word"
        try "match = dscp 1,$word port 5 udp"
    done < <(grep -oP '\{"\K[a-z0-9]+' "$RELEASED/user/config/match.c")
    expect 'rules that the release took' "$(wc -l < accepted)" -gt 40
}

comments_and_quotes() {
    local start end
    for start in 'description = a' 'description = "a #1; b"' "description = 'a b'" \
        "description = it's" 'description = 19" rack' 'description = [a]' 'description: a=b' \
        'md5-key-file = /a' 'runtime-dir = /run/a b' 'USER = a' 'core = wan0' 'match = dscp ef'; do
        for end in '' ' # b' ' #2 b' ' ; b' '# b' '#b' ';b' '; b' '#' ';' ' # "b"' " # b'" ','; do
            try "$start$end"
        done
    done
    expect 'lines that the release took' "$(wc -l < accepted)" -gt 120
}

check the_shipped_files
check the_defaults_of_every_type
check the_values_of_every_key
check the_words_of_a_rule
check comments_and_quotes
