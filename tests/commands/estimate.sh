#!/bin/bash
# `estimate`.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/commands/lib/pcap.sh"

# estimated FILTER: of the IP packets on standard input.
estimated() {
    to_pcap 101 | "$HCPW" estimate --json - | jq --compact-output "$1"
}

ECRTP='.schemes[] | select(.scheme == "ecrtp")'

# By RFC 4901 section 5, 3 packets of 62 octets, 3 of 36 and 45 of 26, each behind two labels.
# Before, 51 of 60 behind one. On Ethernet all but the first three are padded to 60.
figures_follow_from_the_rfc() {
    g729 51 | to_pcap 101 > call.pcap
    expect_status 0 "$HCPW" estimate call.pcap
    expect heading "$OUTPUT" '~' '^51 IP packets in 1.0 s'
    expect before "$(grep ^none <<< "$OUTPUT" | xargs)" = 'none - - 3264 26.1 0.0% 3978 31.8 0.0%'
    expect after "$(grep ^ecrtp <<< "$OUTPUT" | xargs)" = \
        'ecrtp 40.0 6.7 1872 15.0 42.6% 3132 25.1 21.3%'
    expect JSON "$(g729 51 | estimated "$ECRTP | [.mpls, .ethernet] | map(.octets_after)")" = \
        '[1872,3132]'
}

flows_are_counted_while_they_last() {
    expect 'at once' "$(g729 300 100 | estimated "$ECRTP | [.peak_flows, .suggested_contexts]")" = \
        '[100,128]'
    expect TCP "$(g729 1 | estimated '[.schemes[].suggested_tcp_contexts]')" = '[0,0,16,0]'
    g729 100 100 | to_pcap 101 60000000 > in.pcap
    expect 'a minute apart' "$("$HCPW" estimate --json in.pcap | jq "$ECRTP | .peak_flows")" = 1
}

offloaded_checksums_count_as_on_the_wire() {
    local wanted result='[.unfinished_checksums, .schemes]'
    wanted=$(g729 20 | estimated '[.unfinished_checksums + 20, .schemes]')
    expect UDP "$(g729 20 1 unfinished | estimated "$result")" = "$wanted"
    expect IPv4 "$(g729 20 | sed 's/4011 ..../4011 0000/' | estimated "$result")" = "$wanted"
    g729 20 1 unfinished | to_pcap 101 > in.pcap
    expect note "$("$HCPW" estimate in.pcap)" '~' 'unfinished or wrong checksums: 20'
}

no_gain_is_said_plainly() {
    g729 50 50 | to_pcap 101 > in.pcap
    expect 'one-packet flows' "$("$HCPW" estimate in.pcap)" '~' ' -9.4% .*No gain: '
    : | to_pcap > in.pcap
    expect 'no packets' "$("$HCPW" estimate in.pcap)" '~' 'No gain: there is nothing'
}

a_capture_of_headers_alone_gets_no_verdict() {
    g729 50 | to_pcap 101 | editcap -s 40 - in.pcap
    expect output "$("$HCPW" estimate in.pcap)" '~' \
        'crtp +50 +bad_length.*truncated by the capture: 50.*Cannot tell: [a-z ]*.$'
}

ip_under_labels_counts_and_pseudowire_frames_do_not() {
    g729 20 | behind "$ETHERNET 8847 003e90ff 007d11ff" | to_pcap > in.pcap
    expect labelled "$("$HCPW" estimate --json in.pcap | jq -c .)" = "$(g729 20 | estimated .)"
    g729 20 | to_pcap 101 | "$HCPW" compress --scheme crtp - in.pcap
    expect compressed "$("$HCPW" estimate in.pcap)" '~' '^0 IP packets.*left out: 20'
}

damage_keeps_what_came_before() {
    g729 10 | to_pcap 101 > in.pcap
    truncate --size=-1 in.pcap
    expect_status 1 "$HCPW" estimate in.pcap
    expect output "$OUTPUT" '~' '^9 IP packets.*hcpw: in.pcap: packet 10: truncated'
}

memory_is_bounded_with_every_context_in_use() {
    needs /usr/bin/time
    g729 80000 40000 | to_pcap 101 1 | /usr/bin/time -f %M -o peak "$HCPW" estimate - > table
    expect table "$(< table)" '~' 'ecrtp +32768\+'
    expect 'resident kB' "$(< peak)" -lt 97000
}

progress_shows_on_a_terminal_only() {
    needs script
    g729 2 | to_pcap 101 > in.pcap
    # The pipe stays open, and gives another packet, until some progress has been seen.
    cat > feed << 'END'
cat in.pcap
until grep -qs packets seen; do tail -c 76 in.pcap || exit; sleep 0.05; done
END
    script --quiet --flush --return --command "bash feed | '$HCPW' estimate - > table" seen
    expect table "$(< table)" '~' '^[0-9]+ IP packets'
    { cat in.pcap && sleep 0.3 && tail -c 76 in.pcap; } | "$HCPW" estimate - > table 2> errors
    expect 'standard error' "$(< errors)" = ''
}

check figures_follow_from_the_rfc
check flows_are_counted_while_they_last
check offloaded_checksums_count_as_on_the_wire
check no_gain_is_said_plainly
check a_capture_of_headers_alone_gets_no_verdict
check ip_under_labels_counts_and_pseudowire_frames_do_not
check damage_keeps_what_came_before
check memory_is_bounded_with_every_context_in_use
check progress_shows_on_a_terminal_only
