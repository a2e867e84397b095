#!/bin/bash
# On the tc path a call's usual packets do without the recirculation veth, and nothing can tell.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# A real call's pace, at which each packet finds that the one before has long gone.
PACED=(--packets 100 --interval 20000)

# recirculated EDGE
recirculated() {
    ip -netns "$1" -json -statistics link show |
        jq '.[] | select(.ifname | startswith("hcpw-in-")) | .stats64.tx.packets'
}

# TYPE [OPTION]...
the_usual_packets_are_not_recirculated() {
    local edge
    topology
    nodes path=tc
    pseudowire voice "$1"
    start_agent e1 e2
    wait_until_up e1 e2
    call h1 h2 "${PACED[@]}" --flows 4 "${@:2}"
    expect_intact
    expect 'packets out of order' "${CALL[reordered]}" = 0
    expect 'packets carried' "$(carried e1)" = 400
    expect 'packets that were not IP' "$(counted e1 not_ip)" -lt 10
    for edge in e1 e2; do
        expect "packets that $edge recirculated" "$(recirculated $edge)" -lt 100
    done
}

# The XDP path's frames are held to the RFCs elsewhere.
the_frames_are_those_of_the_xdp_path() {
    local path
    topology
    accept_xdp_frames
    for path in xdp tc; do
        rm -f e1.conf e2.conf
        nodes path=$path
        pseudowire voice ecrtp
        attach_edges
        start_capture $path
        call h1 h2 "${PACED[@]}" --packets 40 --ip-id irregular "$@"
        expect_intact
        stop_capture $path
        hcpw e1 detach
        hcpw e2 detach
    done
    # The generation, which only a FULL_HEADER has, comes from the clock.
    expect frames "$(pw_frames tc 2002 | awk '$1 != 2')" = "$(pw_frames xdp 2002 | awk '$1 != 2')"
    expect 'compressed frames' "$(pw_frames tc 2002 | awk '$1 != 2' | wc -l)" -ge 30
}

a_later_filter_sees_mpls_of_the_compressed_size() {
    static_network ecrtp path=tc
    tc -netns e1 -batch - <<- END
		qdisc add dev wan0 root handle 1: htb default 20
		class add dev wan0 parent 1: classid 1:10 htb rate 10mbit quantum 1514
		class add dev wan0 parent 1: classid 1:20 htb rate 10mbit quantum 1514
		filter add dev wan0 parent 1: protocol mpls_uc u32 match u32 0x007d2000 0xfffff000 at 0 flowid 1:10
	END
    call h1 h2 "${PACED[@]}"
    expect_intact
    expect 'class 1:10' "$(tc -netns e1 -statistics class show dev wan0 classid 1:10)" \
        '~' "Sent $((3 * 80 + 97 * 60)) bytes 100 pkt"
    expect 'packets recirculated' "$(recirculated e1)" -lt 30
}

# Five labels take nearly all that compression saves, so the frame is longer than the packet was.
the_longest_packet_is_sent_whole() {
    topology
    core_mtu 1600
    nodes path=tc local-labels=1001,1002,1003,1004
    pseudowire voice ecrtp tunnel-labels=1001/1002/1003/1004
    start_agent e1 e2
    wait_until_up e1 e2
    call h1 h2 "${PACED[@]}" --payload 1460 --ip-id irregular --linger 500
    expect_intact
    expect 'packets carried' "$(carried e1)" = 100
    expect 'packets recirculated' "$(recirculated e1)" -lt 30
}

# Each burst has packets that the fast path declines, between others that it would take.
bursts_keep_their_order() {
    static_network "$1" path=tc
    on e1 ethtool -K lan0 gro on
    on h1 ethtool -K eth0 tso off
    call h1 h2 --packets 2000 --interval 20 --silence --dtmf --migrate 50 "${@:2}"
    expect_intact
    expect 'packets out of order' "${CALL[reordered]}" = 0
}

check the_usual_packets_are_not_recirculated ecrtp --ip-id irregular --silence
check the_usual_packets_are_not_recirculated crtp --payload 1200
check the_usual_packets_are_not_recirculated ecrtp --checksum zero --payload 161
check the_usual_packets_are_not_recirculated ecrtp --source "${IPV6[h1]}" --destination "${IPV6[h2]}"
check the_frames_are_those_of_the_xdp_path
check a_later_filter_sees_mpls_of_the_compressed_size
check the_longest_packet_is_sent_whole
check bursts_keep_their_order ecrtp
check bursts_keep_their_order crtp --checksum zero
