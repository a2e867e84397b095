#!/bin/bash
# The links and tunnels that the capture commands read and write.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/commands/lib/pcap.sh"

# in_ipv4 PROTOCOL HEADER: each line inside that header and an IPv4 header. Nothing checks the sum.
in_ipv4() {
    behind "$2" | awk -v protocol="$1" '{
        gsub(/ /, "")
        if (protocol == 17) $0 = substr($0, 1, 8) sprintf("%04x", length($0) / 2) substr($0, 13)
        printf "4500%04x 0000 4000 40%02x 0000 c0000201 c0000202 %s\n", 20 + length($0) / 2,
            protocol, $0
    }'
}

# is_the_call [OPTION]...: in.pcap gives what a plain capture of 20 packets of a call does.
is_the_call() {
    g729 20 | to_pcap 101 > plain.pcap
    diff <("$HCPW" estimate --json plain.pcap | jq .schemes) \
        <("$HCPW" estimate --json "$@" in.pcap | jq .schemes)
    "$HCPW" compress --scheme ecrtp plain.pcap wanted.pcap
    "$HCPW" compress --scheme ecrtp "$@" in.pcap pw.pcap
    expect frames "$(count_frames pw mpls)" = 20
    diff <(frames wanted) <(frames pw)
}

# a_link_is_read NAME LINK-TYPE HEADER
a_link_is_read() {
    g729 20 | behind "$3" | to_pcap "$2" > in.pcap
    is_the_call
}

# a_mirror_is_read NAME GRE-AND-ERSPAN-HEADERS
a_mirror_is_read() {
    g729 20 | in_ipv4 47 "$2 $ETHERNET 0800" | to_pcap 101 > in.pcap
    is_the_call
}

# a_tunnel_is_opened_on_request NAME PROTOCOL HEADERS
a_tunnel_is_opened_on_request() {
    g729 20 | in_ipv4 "$2" "${3:-}" | to_pcap 101 > in.pcap
    is_the_call --inner
    expect 'without --inner' "$("$HCPW" estimate in.pcap)" '~' 'voice inside a tunnel: 20.*--inner'
}

# As `tcpdump -i any` sees it: in on one interface, and out of another with a lower TTL.
a_forwarded_packet_counts_once() {
    g729 20 | awk '{
        print "0800 0000 00000002 0001 00 06 0200000000010000", $0
        sub(/4011/, "3f11")
        print "0800 0000 00000003 0001 04 06 0200000000020000", $0
    }' | to_pcap 276 10000 > in.pcap
    expect counts "$("$HCPW" estimate --json in.pcap | jq -c '[.packets, .repeats]')" = '[20,20]'
}

# a_framing_is_written_and_read FRAMING PROTOCOLS LABELS SIZE: by tshark, of the tenth frame.
a_framing_is_written_and_read() {
    needs tshark
    g729 10 | behind "$ETHERNET 0800" | to_pcap > call.pcap
    "$HCPW" compress --scheme ecrtp --framing "$1" call.pcap pw.pcap
    expect 'the frame' "$(tshark -r - -o udp.check_checksum:TRUE -o ip.check_checksum:TRUE \
        -Y 'frame.number == 10 and not (ip.checksum.status == 0 or udp.checksum.status == 0)' \
        -T fields -e frame.protocols -e mpls.label -e frame.len < pw.pcap 2> tshark.err | xargs)" \
        '~' "^$2:mpls[a-z:]* $3 $4\$"
    "$HCPW" decompress --scheme ecrtp pw.pcap back.pcap
    diff <(frames call) <(frames back)
}

# 26 octets cross in place of 60, behind one label. Ethernet's 18 more are padded to 60.
each_core_has_its_saving() {
    g729 51 | to_pcap 101 > in.pcap
    expect octets "$("$HCPW" estimate --json in.pcap | jq -c '.schemes[] |
        select(.scheme == "ecrtp").cores | [.tun, .ppp, .udp][] | [.octets_before, .octets_after]' |
        xargs)" = '[3060,1668] [3264,1872] [3774,3810]'
    expect advice "$("$HCPW" estimate in.pcap)" '~' 'Over UDP/IPv6, the outer headers eat all'
}

check a_link_is_read pppoe 1 "$ETHERNET 8864 1100 0001 003e 0021"
check a_link_is_read labels 1 "$ETHERNET 8847 003e90ff 007d11ff"
check a_link_is_read ppp 9 'ff03 0021'
check a_link_is_read short-ppp 50 21
check a_link_is_read cisco-hdlc 104 '0f00 0800'
check a_link_is_read frame-relay 107 '1861 03cc'
check a_link_is_read frame-relay-snap 107 '1861 0300 80 000000 0800'
check a_link_is_read cisco-frame-relay 107 '1861 0800'
check a_mirror_is_read erspan-1 '0000 88be'
check a_mirror_is_read erspan-2 '1000 88be 00000001 1000000100000000'
check a_mirror_is_read erspan-3 '1000 22eb 00000001 200000010000000000000000'
check a_tunnel_is_opened_on_request ipip 4
check a_tunnel_is_opened_on_request gre 47 '2000 0800 00000007'
check a_tunnel_is_opened_on_request vxlan 17 "c000 12b5 0000 0000 08000000 00000100 $ETHERNET 0800"
check a_tunnel_is_opened_on_request geneve 17 'c000 17c1 0000 0000 0000 0800 00000100'
check a_tunnel_is_opened_on_request gtp-u 17 '0868 0868 0000 0000 34ff 0044 00000001 00000085 01100900'
check a_tunnel_is_opened_on_request l2tp 17 '06a5 06a5 0000 0000 0002 0001 0001 ff03 0021'
check a_forwarded_packet_counts_once
check a_framing_is_written_and_read ethernet eth:ethertype 1001,2001 60
check a_framing_is_written_and_read ppp ppp 2001 34
check a_framing_is_written_and_read tun sll:ethertype 2001 46
check a_framing_is_written_and_read gre eth:ethertype:ip:gre 2001 68
check a_framing_is_written_and_read udp eth:ethertype:ip:udp 2001 72
check a_framing_is_written_and_read udp6 eth:ethertype:ipv6:udp 2001 92
check each_core_has_its_saving
