#!/bin/bash
# The table in docs/conformance.md, and those of its requirements that need no network.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/commands/lib/pcap.sh"

every_test_that_the_table_names_exists() {
    local name
    # shellcheck disable=SC2016 # the backquotes are Markdown's
    grep '^| [3-6]' "$ROOT/docs/conformance.md" | grep -o '`[a-z0-9]*_[a-z0-9_]*`' | tr -d '`' > names
    expect 'names' "$(wc -l < names)" -ge 25
    while read -r name; do
        grep -rqE "^( *check $name( |$)|Test\([a-z_]+, $name\))" "$ROOT/tests" || fail "no test $name"
    done < <(sort -u names)
}

a_label_range_must_be_clear_of_static_labels() {
    node e1 label-range=2000-2999
    pseudowire_end e1 static crtp match='udp port 1'
    pseudowire_end e1 signalled crtp pw-id=1
    expect_status 1 "$HCPW" -c e1.conf check
    expect 'the error' "$OUTPUT" '~' 'in-label: 2001 overlaps label-range'
}

# Each flow's one packet is a FULL_HEADER: two octets of control parameter, 28 of headers, the data.
the_length_field_is_zero_from_64_octets() {
    local size
    for size in 33 34 35; do
        ipv4_udp 198.51.100.2 203.0.113.2 64 "$size" 9 "$(printf "%0$((2 * size))d" 0)"
        echo
    done | behind "$ETHERNET 0800" | to_pcap 1 > in.pcap
    "$HCPW" compress --scheme crtp in.pcap out.pcap
    expect 'lengths' "$(pw_column length out 2001)" = '63x1 0x2'
}

check every_test_that_the_table_names_exists
check a_label_range_must_be_clear_of_static_labels
check the_length_field_is_zero_from_64_octets
