#!/bin/bash
# The Wireshark dissector, on frames spelt out from the RFCs. Each row is a packet, and then what
# tshark must find in it, in that order.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/commands/lib/pcap.sh"

V4='c6336402 cb007102'
V6='20010db8000100000000000000000002 20010db8000200000000000000000002'
RTP='8012 0001 000000a0 00000007'

crtp_rows() {
    cat << END
2 4500 4105 0001 0000 4011 0000 $V4 2710 4e20 0003 beef $RTP | cid=5 generation=1 seq=3
6 05 04 beef aa | cid=5 seq=4 flow=198.51.100.2.10000 > 203.0.113.2.20000 full_header_in=1 checksum=0xbeef payload=aa
6 05 75 beef 7f 807f c04000 aa | flags=S T I ip.id_delta=127 rtp.seq_delta=-1 rtp.timestamp_delta=16384 payload=aa
6 05 f6 beef a1 c00000 00000009 aa | rtp.cc=1 flags=M T rtp.timestamp_delta=-16384 rtp.csrc=0x00000009 payload=aa
8 05 17 beef 02 aa | flags=dI seq=7 ip.id_delta=2 payload=aa
8 05 f8 f8 01 beef 01 80a0 1234 0009 00000140 65 00000009 aa | ip.id=0x1234 rtp.seq=9 rtp.timestamp=320 rtp.p_type=101 rtp.csrc=0x00000009 payload=aa
2 60000000 c012 1140 $V6 2710 4e20 0102 beef | cid=258 generation=0 seq=2 flags=C
7 0102 83 beef aa | cid=258 flags=M seq=3 flow=2001:db8:1::2.10000 > 2001:db8:2::2.20000 full_header_in=7 hdrcksum=0xbeef payload=aa
9 0102 04 beef aa | hdrcksum=0xbeef payload=aa
2 4500 4006 0001 0000 4004 0000 $V4 4500 0000 0001 0000 4011 0000 $V4 2710 4e20 0008 0000 | cid=6
6 06 11 0002 03 aa | random=0002 ip.id_delta=3 payload=aa
6 07 01 aa | cid=7 seq=1 no_context
10 01 02 05 83 01 06 00 00 | state.count=2 cid=5 state.invalid=1 seq=3 generation=1 cid=6 state.invalid=0
10 02 01 0102 83 01 | cid=258 state.invalid=1
6 05 21 beef c0 | malformed
END
}

iphc_rows() {
    cat << END
2 4500 0005 0001 0000 4006 0000 $V4 0016 c000 00000001 00000002 6010 ffff beef 0000 01010101 | cid=5
2 4500 0205 0001 0000 4011 0000 $V4 2710 4e20 0000 beef | cid=5 generation=2
3 05 ec beef 03 0a 000100 02 01010100 aa | flags=R O I S A checksum=0xbeef flow=198.51.100.2.22 > 203.0.113.2.49152 full_header_in=1 tcp.r_octet=0x03 tcp.ack_delta=10 tcp.seq_delta=256 ip.id_delta=2 tcp.options=01010100 payload=aa
3 05 03 beef 09 00ffff aa | tcp.urgent=9 tcp.window_delta=65535 payload=aa
3 05 1f beef aa | full_header_in=1 payload=aa
4 05 1234 00000064 000000c8 5018 0400 beef 0000 aa | ip.id=0x1234 tcp.seq=100 tcp.ack=200 tcp.flags=0x0018 tcp.window=1024 checksum=0xbeef tcp.urgent=0 payload=aa
5 05 02 1234 beef aa | full_header_in=2 ip.id=0x1234 checksum=0xbeef payload=aa
2 60000000 8300 3c40 $V6 1100 1e02abcd 0100 2710 4e20 0102 beef | cid=258 generation=3
5 01 c3 02 07 abce beef aa | cid=258 generation=3 seq=7 full_header_in=8 random=abce checksum=0xbeef payload=aa
10 03 02 05 06 | state.type=3 state.count=2 cid=5 cid=6
END
}

dissect() {
    needs tshark
    tshark -X "lua_script:$ROOT/extras/hcpw.lua" "$@" 2> tshark.log
}

# found PREFIX OPTION...: a line for each frame, of its fields under the prefix as NAME=VALUE.
found() {
    dissect -T pdml "${@:2}" | awk -v prefix="$1" '
        /^<\/packet>/ { print line " "; line = "" }
        index($0, "<field name=\"" prefix) {
            split($0, quoted, "\"")
            match($0, / show="[^"]*/)
            value = substr($0, RSTART + 7, RLENGTH - 7)
            if (value ~ /^(..:)*..$/) gsub(/:/, "", value)
            sub(/&gt;/, ">", value); sub(/^True$/, 1, value); sub(/^False$/, 0, value)
            line = line " " substr(quoted[2], length(prefix) + 1) (value == "" ? "" : "=" value)
        }'
}

# Two passes show that a frame keeps the context that it had, whatever came later.
packets_are_decoded() {
    local packet wanted got
    "$1" | cut -d '|' -f 1 | in_pseudowire 77 | to_pcap > in.pcap
    found hcpw. -2 -r in.pcap > fields
    while IFS='|' read -r packet wanted got; do
        expect "$packet" "$got" '~' "^ type=${packet%% *}${wanted// /( .*)? } "
    done < <(paste -d '|' <("$1") fields)
}

# The IP packet in a FULL_HEADER gets its lengths back, and goes on to Wireshark's own dissectors.
our_own_frames_need_no_set_up() {
    g729 8 | to_pcap 101 | "$HCPW" compress --scheme ecrtp - pw.pcap
    expect fields "$(dissect -r pw.pcap -o udp.check_checksum:TRUE -T fields -E separator=: \
        -e hcpw.length -e ip.len -e udp.checksum.status -e _ws.expert | uniq | xargs)" = \
        '62:60:1: 36::: 26:::'
    g729 8 | to_pcap 101 | "$HCPW" compress --scheme rohc - pw.pcap
    expect 'ROHC frames' "$(dissect -r pw.pcap -Y rohc | wc -l)" = 8
}

rohc_goes_to_the_built_in_dissector() {
    local ir="02 00 40 11 $V4 2710 4e20 00 40 0001 20 00 beef 0001"
    printf '%s\n' "0 e5 fd $ir" "1 fd 05 $ir" "1 f3 05 0001 fd 8106 $ir" | in_pseudowire 77 |
        to_pcap > in.pcap
    expect fields "$(dissect -r in.pcap -T fields -E separator=: -e hcpw.cid -e rohc.small_cid \
        -e rohc.profile -e rohc.udp_dst_port | xargs)" = ':5:2:20000 5:5:2:20000 5,262:5,6:2:20000'
}

other_labels_are_left_alone() {
    local inner
    inner="0800 $(g729 1)"
    printf '%s\n' "000101ff 00000001 $ETHERNET $inner" "000111ff 060000000002 020000000001 $inner" \
        "000121ff $(g729 1)" | behind "$ETHERNET 8847" | to_pcap > in.pcap
    expect 'frames that are not ours' "$(dissect -r in.pcap -Y 'not hcpw' | wc -l)" = 3
    expect 'with Decode As' "$(dissect -r in.pcap -d mpls.label==17,hcpw -Y hcpw | wc -l)" = 1
}

# label_mapping PW-TYPE SUB-TLV
label_mapping() {
    local parameters=${2// /}
    local size=$((${#parameters} / 2))
    printf '0001 %04x c0000201 0000 0400 %04x 00000001 ' $((size + 38)) $((size + 28))
    printf '0100 %04x 80 80%s %02x 00000000 00000064 %s ' $((size + 12)) "$1" $((size + 4)) "$2"
    printf '0200 0004 000007d1\n'
}

ldp_parameters_are_decoded() {
    {
        label_mapping 1b '0f12 0210 0061 000f 00c8 0100 0005 00a8 0202'
        label_mapping 1c '0f13 0211 0061 0000 00ff 0000 0000 003c 030301'
        label_mapping 1a '0d12 0210 0003 3fff 05dc 00a8 0106 0001 0002'
        label_mapping 1b '0f12 0210 0061 000f 00c8 0100 0005 00a8 0200'
    } | tr -d ' ' | sed 's/../& /g; s/^/0 /' | text2pcap -q -T 646,646 - in.pcap > text2pcap.log 2>&1
    expect fields "$(found hcpw.ldp. -r in.pcap | head -n 3)" = "$(printf ' %s \n' \
        'protocol=0x0061 tcp_space=15 non_tcp_space=200 f_max_period=256 f_max_time=5 max_header=168 suboption=2' \
        'protocol=0x0061 tcp_space=0 non_tcp_space=255 f_max_period=0 f_max_time=0 max_header=60 suboption=3 disabled=1' \
        'protocol=0x0003 max_cid=16383 mrru=1500 max_header=168 suboption=1 profile=0x0001 profile=0x0002')"
    expect malformed "$(dissect -r in.pcap -Y hcpw.malformed -T fields -e frame.number)" = 4
}

# Every row is cut at each length, sent as each type, and has each octet spoilt.
damage_raises_no_lua_error() {
    { crtp_rows && iphc_rows; } | cut -d '|' -f 1 | awk '{
        type = $1; $1 = ""; gsub(/ /, "")
        for (at = 0; at < length($0); at += 2) {
            print type, substr($0, 1, at)
            print type, substr($0, 1, at) "ff" substr($0, at + 3)
            print type, substr($0, 1, at) "00" substr($0, at + 3)
        }
        for (other = 0; other < 12; other++) print other, $0
        print type, $0
    }' | in_pseudowire 77 | to_pcap > whole.pcap
    for length in 19 20 21 30; do
        editcap -s "$length" whole.pcap "cut-$length.pcap"
    done
    mergecap -a -w in.pcap whole.pcap cut-*.pcap
    dissect -r in.pcap -T fields -e hcpw.type -e _ws.expert.message > messages
    expect 'frames decoded' "$(grep -c '^[0-9]' messages)" -gt 1500
    expect 'Lua errors' "$(grep -n -m 3 'Lua Error' messages || true)" = ''
}

check packets_are_decoded crtp_rows
check packets_are_decoded iphc_rows
check our_own_frames_need_no_set_up
check rohc_goes_to_the_built_in_dissector
check other_labels_are_left_alone
check ldp_parameters_are_decoded
check damage_raises_no_lua_error
