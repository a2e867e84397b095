#!/bin/bash
# Bundles in the capture commands and the dissector.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/commands/lib/pcap.sh"

# Ten calls, each with a packet every 20 ms. A bundle of 5 ms then holds three packets.
make_calls() {
    g729 300 10 | behind "$ETHERNET 0800" | to_pcap 1 2000 > calls.pcap
}

bundles_are_written_and_read() {
    make_calls
    expect_status 0 "$HCPW" compress --scheme "$@" --bundle 5ms calls.pcap pw.pcap
    expect summary "$OUTPUT" '~' '300 compressed.* 100 bundles$'
    expect 'when the first leaves' "$(tcpdump -r - -c 1 -tt < pw.pcap 2> /dev/null)" '~' '^1700000000.005000 '
    "$HCPW" decompress --scheme "$@" pw.pcap back.pcap
    diff <(frames calls) <(frames back)
}

# The last holds CIDs 7, 8 and 9, each with link sequence 13.
the_bytes_are_rfc_3153s() {
    make_calls
    "$HCPW" compress --scheme ecrtp --bundle 5ms calls.pcap pw.pcap
    expect 'the last bundle' "$(frames pw | tail -n 1)" '~' \
        '^.{44}0f009969070d.{4}0{40}18080d.{4}0{40}18090d.{4}0{40}$'
    expect 'by the dissector' "$(tshark -X "lua_script:$ROOT/extras/hcpw.lua" -r - -Y 'frame.number == 100' -T fields \
        -ehcpw.{cid,subframe.length,full_header_in} < pw.pcap 2> /dev/null | xargs)" = '7,8,9 25,24,24 10,10,10'
}

a_malformed_bundle_is_counted() {
    local packet
    packet=$(g729 1 1 zero) packet=${packet/003c/4000}
    echo "15 bd61 ${packet/0028/0000} 8221aa" | in_pseudowire 16 | to_pcap > pw.pcap
    expect_status 0 "$HCPW" decompress --scheme crtp pw.pcap back.pcap
    expect summary "$OUTPUT" '~' '1 restored.*1 left out, bad_bundle'
}

# A plain packet takes 102 octets with its label, so 24 calls fit. In a bundle each takes about 27.5.
estimate_counts_the_calls_that_fit() {
    make_calls
    "$HCPW" compress --scheme ecrtp --bundle 5ms calls.pcap pw.pcap
    expect 'octets' "$("$HCPW" estimate --bundle 5ms --json calls.pcap |
        jq '.schemes[] | select(.scheme == "ecrtp").ethernet.octets_after')" = \
        $(($(frames pw | tr -d '\n' | wc -c) / 2))
    g729 5000 | to_pcap 101 > call.pcap
    expect table "$("$HCPW" estimate --bundle 3ms call.pcap)" '~' \
        'plain IP fits 24:.*off +29 +29 .* 5ms +9[01] +9[01] .* 2\.6 ms on average, 5 at most.* 3ms '
}

match_lines_take_in_only_what_pays() {
    { g729 500 5 && g729 200 200 | sed 's/ 4e20 / 0035 /; s/ 27\(..\) / c0\1 /'; } | to_pcap 101 > in.pcap
    expect advice "$("$HCPW" estimate in.pcap | grep 'match =')" = '  match = udp port 20000'
    g729 500 5 | to_pcap 101 > in.pcap
    expect 'for calls alone' "$("$HCPW" estimate --json in.pcap | jq -c .match)" = '[]'
}

the_dissector_reads_the_associated_channel() {
    { echo "2 $(g729 1 1 zero)" | in_pseudowire 16 &&
        echo "$ETHERNET 8847 000101ff 10000007 20c00518 00000001 00000002 00030d40 00030d40 00000000"; } |
        to_pcap > pw.pcap
    expect fields "$(tshark -X "lua_script:$ROOT/extras/hcpw.lua" -r - -Y bfd -T fields -e hcpw.channel \
        -e bfd.sta < pw.pcap 2> /dev/null | xargs)" = '0x0007 0x03'
}

check bundles_are_written_and_read ecrtp
check bundles_are_written_and_read ecrtp --kernel
check bundles_are_written_and_read rohc
check the_bytes_are_rfc_3153s
check a_malformed_bundle_is_counted
check estimate_counts_the_calls_that_fit
check match_lines_take_in_only_what_pays
check the_dissector_reads_the_associated_channel
