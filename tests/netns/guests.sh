#!/bin/bash
# Taps and bridges hand over merged packets and unfinished checksums. They must arrive as the same
# datagrams, with right checksums.
#
#   guest ---- tap0 e1 ==== core ==== e2 ---- h2
#   h1 -- lan0 br0 -'

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# start_edges ACCESS TYPE [NODE-KEY=VALUE]...
# The last link has no offloads, so h2 sees packets as a wire would carry them.
start_edges() {
    accept_xdp_frames
    on e2 ethtool -K lan0 tx off > /dev/null
    node e1 access="$1" "${@:3}"
    node e2 "${@:3}"
    pseudowire voice "$2"
    start_agent e1 e2
    wait_until_up e1 e2
}

# guest_calls OPTION...: in IPv4 and in IPv6.
guest_calls() {
    local family guest
    for family in '' -6; do
        guest=198.51.100.130
        [[ -z $family ]] || guest=2001:db8:1::82
        call e1 h2 $family --source $guest --tap --from-device tap0 --gateway 02:00:00:00:01:01 \
            --packets 40 "$@"
        expect_intact
    done
}

a_guest_sends_with_its_offloads_on() {
    [[ -c /dev/net/tun ]] || skip 'needs /dev/net/tun'
    topology
    ips e1 <<- END
		tuntap add tap0 mode tap vnet_hdr
		link set tap0 address 02:00:00:00:01:01 up
		address add 198.51.100.129/25 dev tap0
	END
    start_edges tap0 "$@"
    start_capture
    guest_calls
    guest_calls --port 20002 --tap-buffer 1000000
    guest_calls --port 20004 --segments 4
    guest_calls --port 20006 --segments 20 --payload 160
    stop_capture
    expect 'plain packets' "$(count_frames core 'udp portrange 20000-20999')" = 0
}

# GRO holds packets for up to a millisecond, as a card that coalesces its interrupts would.
# rx-gro-list|rx-udp-gro-forwarding TYPE [NODE-KEY=VALUE]...
a_bridge_hands_over_merged_packets() {
    topology
    ips e1 <<- END
		address flush lan0
		link add br0 address ${MAC[e1:lan0]} up type bridge
		link set lan0 master br0
		address add 198.51.100.1/24 dev br0
		address add 2001:db8:1::1/64 dev br0
	END
    wait_until links_are_up e1
    on h1 ethtool -K eth0 tx off > /dev/null
    on e1 ethtool -K lan0 gro on "$1" on
    on e1 unshare --mount sh -ec 'mount -t sysfs sysfs /sys
        echo 1000000 > /sys/class/net/lan0/gro_flush_timeout'
    start_edges br0 "${@:2}"
    start_capture merged e1 lan0
    start_capture
    local family
    for family in '' -6; do # Linux lowers only the first TTL of a list, so compare just the data
        call h1 h2 $family --interval 50 --socket
        expect_intact
    done
    stop_capture
    stop_capture merged
    expect 'merged packets' "$(count_frames merged 'udp and greater 140')" -gt 0
    expect 'plain packets' "$(count_frames core 'udp portrange 20000-20999')" = 0
}

check a_guest_sends_with_its_offloads_on ecrtp
check a_guest_sends_with_its_offloads_on rohc path=xdp
check a_bridge_hands_over_merged_packets rx-gro-list ecrtp path=xdp
check a_bridge_hands_over_merged_packets rx-udp-gro-forwarding rohc
