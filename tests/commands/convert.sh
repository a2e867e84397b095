#!/bin/bash
# `compress` and `decompress`.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/commands/lib/pcap.sh"

# same_frames NAME OTHER
same_frames() {
    expect "frames in $1" "$(count_frames "$1")" -gt 0
    diff <(frames "$1") <(frames "$2")
}

make_call() {
    g729 "$@" | behind "$ETHERNET 0800" | to_pcap > call.pcap
}

the_example_of_rfc_4901_section_5() {
    make_call 10
    expect_status 0 "$HCPW" compress --scheme ecrtp "$@" call.pcap pw.pcap
    expect summary "$OUTPUT" = '10 frames: 10 compressed (600 octets to 378), 0 plain, 0 left out'
    expect lengths "$(pw_column length pw 2001)" = '62x3 36x3 26x4'
    expect types "$(pw_column type pw 2001)" = '2x3 8x3 6x4'
    expect 'padded sizes' "$(pw_column size pw 2001)" = '84x3 60x7'
    expect '1001 and 2001, EXP 5, TTL 255' "$(pw_column labels pw 2001)" = '003e9aff007d1bffx10'
    "$HCPW" decompress --scheme ecrtp "$@" pw.pcap back.pcap
    diff <(tcpdump -r - -nttxx < call.pcap) <(tcpdump -r - -nttxx < back.pcap)
}

options_reach_the_codec() {
    make_call 10 1 zero
    "$HCPW" compress --scheme ecrtp --loss-burst 0 --omit-header-checksum call.pcap pw.pcap
    expect 'no checksum' "$(pw_column length pw 2001)" '~' '^62x1 .* 24x8$'
    "$HCPW" compress --scheme ecrtp --loss-burst 4 --header-checksum call.pcap pw.pcap
    expect HDRCKSUM "$(pw_column length pw 2001)" = '62x5 36x5'
    make_call 30 3
    expect_status 0 "$HCPW" compress --scheme crtp --contexts 2 call.pcap pw.pcap
    expect summary "$OUTPUT" '~' '20 compressed.*10 plain, no_free_context'
}

every_format_and_pipes() {
    needs mergecap
    make_call 30
    g729 10 | behind "$ETHERNET 8100 0007 0800" | to_pcap > 1.pcap
    g729 20 | tail -n 10 | behind '0800 0000 00000002 0001 00 06 0200000000010000' |
        to_pcap 276 > 2.pcap
    g729 30 | tail -n 10 | to_pcap 101 > 3.pcap
    mergecap -a -w - 1.pcap 2.pcap 3.pcap | "$HCPW" compress --scheme iphc - - |
        "$HCPW" decompress --scheme iphc - back.pcap
    same_frames call back
}

what_cannot_be_compressed_is_copied() {
    local packet
    packet=$(g729 1)
    printf '%s\n' "0806 0001" "0800 ${packet/4011/3f11}" "0800 ${packet:0:59}" "86dd $packet" \
        "0800 ${packet/0028/0027}" "0800 $packet" | behind "$ETHERNET" | to_pcap > in.pcap
    expect_status 0 "$HCPW" compress --scheme crtp "$@" in.pcap pw.pcap
    expect summary "$OUTPUT" '~' \
        '1 compressed.*2 plain, bad_ip_header.*2 plain, bad_length.*1 left out, not_ip'
    "$HCPW" decompress --scheme crtp "$@" pw.pcap back.pcap
    diff <(frames in | tail -n +2) <(frames back)
}

# CID 0 under three labels; only the first two have had a FULL_HEADER.
each_label_is_a_channel() {
    local first other
    first=$(g729 1 1 zero) other=$(g729 2 2 zero | tail -n 1)
    first=${first/003c/4000} other=${other/003c/4000}
    {
        echo "2 ${first/0028/0000}" | in_pseudowire 16
        echo "2 ${other/0028/0000}" | in_pseudowire 1048575
        for label in 16 1048575 17; do
            printf '6 00 21 80a0 %040d\n' 0 | in_pseudowire "$label"
        done
        echo "$ETHERNET 8847 003e91ff $(g729 1 1 zero)"
        echo "$ETHERNET 8847 000101ff 06fc 0002"
        echo "$ETHERNET 8847 000100ff"
    } | to_pcap > pw.pcap
    expect_status 0 "$HCPW" decompress --scheme crtp "$@" pw.pcap back.pcap
    expect summary "$OUTPUT" '~' \
        '4 restored.*1 plain, 3 left out.*bad_length.*bad_control.*no_context'
    { g729 4 2 zero && g729 1 1 zero; } | behind "$ETHERNET 0800" | to_pcap > wanted.pcap
    same_frames wanted back
}

# The kernel's channels start with 256 contexts, and the maps with room for 31 channels.
many_labels_and_long_cids_in_the_kernel() {
    make_call 900 300
    "$HCPW" compress --scheme iphc --contexts 300 call.pcap pw.pcap
    frames pw | awk -v ethernet="$ETHERNET" '
        { print } NR % 20 == 0 { printf "%s 8847 %05x1ff 0510 0001\n", ethernet, 4096 + NR }' |
        to_pcap 1 40 > mixed.pcap
    expect_status 0 "$HCPW" decompress --scheme iphc --kernel mixed.pcap back.pcap
    expect summary "$OUTPUT" '~' '900 restored.* 45 left out'
    same_frames call back
}

a_flood_of_labels_evicts_no_call() {
    make_call 20
    "$HCPW" compress --scheme "$1" call.pcap pw.pcap
    frames pw | awk -v ethernet="$ETHERNET" '{
        print
        for (i = 0; i < 500; i++) printf "%s 8847 %05x1ff 0610 0001\n", ethernet, 4096 + label++
    }' | to_pcap 1 40 > flood.pcap
    expect_status 0 "$HCPW" decompress --scheme "$1" flood.pcap back.pcap
    expect summary "$OUTPUT" '~' '20 restored.* 10000 left out'
    same_frames call back
}

damage_keeps_what_came_before() {
    make_call 10
    truncate --size=-100 call.pcap
    expect_status 1 "$HCPW" compress --scheme crtp call.pcap pw.pcap
    expect message "$OUTPUT" '~' 'hcpw: call.pcap: packet 9: truncated'
    expect frames "$(count_frames pw mpls)" = 8
}

no_file_is_lost() {
    make_call 10
    ln call.pcap same.pcap
    cp call.pcap kept.pcap
    expect_status 1 "$HCPW" compress --scheme crtp call.pcap same.pcap
    expect message "$OUTPUT" '~' 'same.pcap: is the input too'
    expect_status 1 "$HCPW" compress --scheme crtp absent.pcap call.pcap
    cmp call.pcap kept.pcap
    expect_status 1 "$HCPW" compress --scheme crtp call.pcap /dev/full
    expect message "$OUTPUT" '~' 'cannot write /dev/full: No space left'
}

check the_example_of_rfc_4901_section_5
check the_example_of_rfc_4901_section_5 --kernel
check options_reach_the_codec
check every_format_and_pipes
check what_cannot_be_compressed_is_copied
check what_cannot_be_compressed_is_copied --kernel
check each_label_is_a_channel
check each_label_is_a_channel --kernel
check many_labels_and_long_cids_in_the_kernel
check a_flood_of_labels_evicts_no_call crtp
check a_flood_of_labels_evicts_no_call rohc
check damage_keeps_what_came_before
check no_file_is_lost
