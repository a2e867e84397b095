#!/bin/bash
# What the pseudowire must not or cannot carry goes, untouched, to the kernel, and is counted.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# A call's packets as plain IP, and frames on the pseudowire.
crossed() {
    echo "plain=$(count_frames core 'udp dst portrange 20000-20999')" \
        "labelled=$(pw_frames core 2002 | wc -l)"
}

only_matching_packets_are_compressed() {
    static_network ecrtp path="$1" -- match="udp from ${SITE4[e1]} port 20000-20001 dscp 46"
    start_capture
    call h1 h2 --packets 10 --tos 0xb8
    expect_intact
    call h1 h2 --packets 10 --tos 0xb8 --port 20002
    expect_intact
    call h1 h2 --packets 10
    expect_intact
    call h1 h2 --packets 10 --tos 0xb8 -6
    expect_intact
    stop_capture
    expect 'on the core' "$(crossed)" = 'plain=30 labelled=10'
    expect 'counted' "$(counted e1 no_match)" -ge 30
}

packets_for_the_edge_itself_stay_there() {
    static_network ecrtp path=xdp -- match=any
    start_capture
    call h1 e1 --socket --packets 10
    expect_intact
    call h1 e1 --socket --packets 10 -6
    expect_intact
    stop_capture
    expect 'on the core' "$(crossed)" = 'plain=0 labelled=0'
    expect 'counted' "$(counted e1 local)" -ge 20
}

# Each edge is one hop, as traceroute would show without hcpw.
an_expiring_ttl_draws_icmp_from_the_right_edge() {
    static_network ecrtp path="$1"
    on h1 ping -qc1 "${IPV6[h2]}" > /dev/null
    local ttl
    start_capture near h1 eth0
    for ttl in 1 2; do
        call h1 h2 --packets 1 --ttl $ttl --linger 0
        call h1 h2 --packets 1 --ttl $ttl --linger 0 -6
    done
    call h1 h2 --ttl 3 --packets 10
    expect_intact
    stop_capture near
    expect 'from e1' "$(count_frames near 'src 198.51.100.1 and icmp[0] = 11')" = 1
    expect 'from e2' "$(count_frames near "src ${IPV4[e2]} and icmp[0] = 11")" = 1
    expect 'from e1, IPv6' "$(count_frames near 'src 2001:db8:1::1 and icmp6[0] = 3')" = 1
    expect 'from e2, IPv6' "$(count_frames near "src ${IPV6[e2]} and icmp6[0] = 3")" = 1
}

# The label and the control parameter take 6 octets, so 1494 is the most that fits as a FULL_HEADER.
packets_too_big_to_label_are_routed() {
    static_network ecrtp path="$1"
    start_capture
    call h1 h2 --packets 10 --payload 1454
    expect_intact
    call h1 h2 --packets 3 --payload 1455 --port 20002
    expect_intact
    stop_capture
    expect 'on the core' "$(crossed)" = 'plain=3 labelled=10'
    expect 'the largest frame' "$(pw_column size core 2002)" '~' '^1514x3 '
    expect 'counted' "$(counted e1 too_big)" = 3
}

# Packets of the call's own flow are refused between its others, which carry on as COMPRESSED_RTP.
refused_packets_leave_the_context_alone() {
    static_network ecrtp path=xdp
    local ethernet rtp=8012000100000001aabbccdd big good strays
    ethernet=$(ethernet h1:eth0 e1:lan0 0800)
    printf -v big '%s%02920d' $rtp 0
    good=$(ipv4_udp "${IPV4[h1]}" "${IPV4[h2]}" 64 10000 20000 $rtp)
    start_call talk h1 h2 --checksum zero
    start_capture
    strays=$(counted e1 not_our_address)
    inject h1 eth0 \
        "$ethernet$(ipv4_udp "${IPV4[h1]}" "${IPV4[h2]}" 1 10000 20000 $rtp)" \
        "$ethernet$(ipv4_udp "${IPV4[h1]}" "${IPV4[h2]}" 64 10000 20000 "$big")" \
        "$ethernet${good:0:20}dead${good:24}" \
        "$ethernet${good:0:-8}" \
        "0200000000ee${ethernet:12}$good"
    let_call_run talk
    stop_capture
    end_call talk
    expect "the call's losses" "${CALL[lost]}" = 0
    expect 'lengths' "$(pw_column length core 2002)" '~' '^26x[0-9]+$'
    local reason
    for reason in ttl_expiring too_big bad_ip_header bad_length; do
        expect "$reason" "$(counted e1 $reason)" = 1
    done
    # The hosts' own multicast is counted with it.
    expect not_our_address "$(counted e1 not_our_address)" -gt "$strays"
}

for path in xdp tc; do
    check only_matching_packets_are_compressed $path
    check an_expiring_ttl_draws_icmp_from_the_right_edge $path
    check packets_too_big_to_label_are_routed $path
done
check packets_for_the_edge_itself_stay_there
check refused_packets_leave_the_context_alone
