#!/bin/bash
# The four routers of RFC 4901's figure 1. R2 and R3 are Linux label switches, FRR distributes the
# tunnel labels on all four, and beside it on the edges the agents signal the pseudowire.
#
#   h1 ---- e1 (R1) ========= r2 ========= r3 ========= e2 (R4) ---- h2
#               wan0     west    east  west    east     wan0
#                .17 --- .18     .21 -- .22     .25 --- .26        links, in 192.0.2.0/24
#   FRR     .101           .102         .103           .104        loopbacks
#   hcpw    .1                                         .2          loopbacks too
#
# e2 asks for explicit null, so eastbound frames reach it under label 0. e1 does not, so r2 pops
# the tunnel label from westbound ones. The core has no route to the sites. e1 is set up as
# docs/deploying.md says.

source "${BASH_SOURCE[0]%/*}/../tests/netns/lib/test.sh"
source "$ROOT/tests/netns/lib/frr.sh"
source "$ROOT/tests/netns/lib/manual.sh"

declare -A LOOPBACK=([e1]=192.0.2.101 [r2]=192.0.2.102 [r3]=192.0.2.103 [e2]=192.0.2.104)

# label_switch ROUTER DEVICE=ADDRESS...
label_switch() {
    local link settings=(net.mpls.platform_labels=100000)
    {
        echo "address add ${LOOPBACK[$1]}/32 dev lo"
        for link in "${@:2}"; do
            echo "address add ${link#*=}/30 dev ${link%=*}"
            echo "link set ${link%=*} up"
        done
    } | ips "$1"
    for link in "${@:2}"; do
        settings+=("net.mpls.conf.${link%=*}.input=1")
    done
    on "$1" sysctl -qw "${settings[@]}"
}

# routes ROUTER NEXT-HOP ADDRESS...
routes() {
    printf "route add %s via $2\n" "${@:3}" | ips "$1"
}

four_routers() {
    namespace h1 h2
    router e1 r2 r3 e2
    cable h1:eth0 e1:lan0
    cable e1:wan0 r2:west
    cable r2:east r3:west
    cable r3:east e2:wan0
    cable h2:eth0 e2:lan0
    site h1
    site h2
    ips e1 <<< $'address add 192.0.2.17/30 dev wan0\nlink set wan0 up'
    follow 'Beside FRR' 1
    label_switch r2 west=192.0.2.18 east=192.0.2.21
    label_switch r3 west=192.0.2.22 east=192.0.2.25
    label_switch e2 wan0=192.0.2.26
    ip -netns e2 address add "${IPV4[e2]}/32" dev lo
    routes r2 192.0.2.17 "${IPV4[e1]}" "${LOOPBACK[e1]}"
    routes r2 192.0.2.22 "${IPV4[e2]}" "${LOOPBACK[r3]}"
    routes r3 192.0.2.21 "${IPV4[e1]}" "${LOOPBACK[r2]}"
    routes r3 192.0.2.26 "${IPV4[e2]}" "${LOOPBACK[e2]}"
}

# Neighbours are found at once, and not lost when the emulator stalls.
TIMERS=$'mpls ldp\n discovery hello interval 1\n discovery hello holdtime 180'

# start_ldpd ROUTER LINE...
start_ldpd() {
    start_frr "$1" ldpd <<- END
		$TIMERS
		 router-id ${LOOPBACK[$1]}
		 address-family ipv4
		  discovery transport-address ${LOOPBACK[$1]}
		  label local allocate host-routes
		$(printf '  %s\n' "${@:2}")
	END
}

# At each edge the far site lies behind the peer, and so shares its LSP.
distribute_tunnel_labels() {
    local name
    for name in e1 r2 r3 e2; do
        start_frr $name zebra < /dev/null
    done
    start_frr e1 staticd < <(printed 'Beside FRR' frr | grep '^ip route')
    start_frr e1 ldpd < <(echo "$TIMERS" && printed 'Beside FRR' frr | grep '^ ')
    start_frr e2 staticd <<- END
		ip route ${LOOPBACK[r3]}/32 192.0.2.25
		ip route ${IPV4[e1]}/32 192.0.2.25
		ip route ${SITE4[e1]} ${IPV4[e1]}
	END
    start_ldpd r2 'interface west' 'interface east'
    start_ldpd r3 'interface west' 'interface east'
    start_ldpd e2 'label local advertise explicit-null' 'interface wan0'
    wait_until on h1 ping -qc1 -W1 "${IPV4[h2]}"
}

# tunnel_label EDGE: the one on the kernel's route to its peer.
tunnel_label() {
    [[ $(ip -netns "$1" route get "${IPV4[${FAR[$1]}]}") =~ encap\ mpls\ +([0-9]+) ]] &&
        echo "${BASH_REMATCH[1]}"
}

tunnel_label_is_not() {
    local now
    now=$(tunnel_label "$1") && ((now != $2))
}

# stacks NAME SENDER: the labels on that end's COMPRESSED_RTP_8 frames of 26 octets, and how many.
stacks() {
    local frame
    for frame in $(frames "$1" "ether src ${MAC[$2]} and mpls"); do
        if [[ $frame =~ ^.{28}(.{5})[02468ace].{2}(.{5})[13579bdf].{2}0668 ]]; then
            echo "$((16#${BASH_REMATCH[1]}))/$((16#${BASH_REMATCH[2]}))"
        elif [[ $frame =~ ^.{28}(.{5})[13579bdf].{2}0668 ]]; then
            echo "$((16#${BASH_REMATCH[1]}))"
        fi
    done | uniq -c | xargs
}

the_agent_keeps_out_of_the_kernels_labels() {
    on e1 sysctl -qw net.mpls.platform_labels=1048575
    expect_status 1 hcpw e1 agent
    expect 'the error' "$OUTPUT" '~' 'label-range.*platform_labels'
    on e1 sysctl -qw net.mpls.platform_labels=100000
}

calls_cross_while_the_core_only_switches_labels() {
    local east west
    east=$(shown e2 pseudowires '.pseudowires[0].in_label')
    west=$(shown e1 pseudowires '.pseudowires[0].in_label')
    start_capture first r2 west
    start_capture last r3 east
    call h1 h2 --packets 26
    expect_intact
    call h2 h1 --packets 26
    expect_intact
    stop_capture first
    stop_capture last
    expect 'leaving e1' "$(stacks first e1:wan0)" = "20 $(tunnel_label e1)/$east"
    expect 'reaching e2 under explicit null' "$(stacks last r3:east)" = "20 0/$east"
    expect 'leaving e2' "$(stacks last e2:wan0)" = "20 $(tunnel_label e2)/$west"
    expect 'reaching e1 after the penultimate hop popped' "$(stacks first r2:west)" = "20 $west"
}

uncompressed_traffic_shares_the_lsp() {
    start_capture first r2 west
    call h1 h2 --socket --port 30000 --packets 10
    stop_capture first
    expect_intact
    expect 'labelled plain packets' \
        "$(count_frames first "mpls $(tunnel_label e1) and udp port 30000")" = 10
}

# RFC 3032 sections 3.4 and 3.5. IPv6 rides the same LSP over its own explicit null, as in 6PE.
oversized_packets_are_fragmented_or_refused() {
    on e2 sysctl -qw net.mpls.conf.lo.input=1 # Linux reaches the second null by way of lo
    ip -netns r2 address add fe80::2/64 dev west
    ip -netns e1 route add "${SITE6[e2]}" encap mpls "$(tunnel_label e1)/2" via fe80::2 dev wan0
    on h1 sysctl -qw net.ipv4.ip_no_pmtu_disc=1
    start_capture near h1 eth0
    start_capture far h2 eth0
    call h1 h2 --socket --payload 1460 --packets 3 --port 20002
    expect_intact
    call h1 h2 --payload 1460 --packets 1 --dont-fragment --linger 500
    expect 'IPv4 with DF delivered' "${CALL[intact]}" = 0
    call h1 h2 -6 --payload 1440 --packets 1 --linger 500
    expect 'IPv6 delivered' "${CALL[intact]}" = 0

    # The largest packets that the errors allow get through. Linux counts explicit null as a hop.
    call h1 h2 --payload 1456 --packets 3 --dont-fragment --hops 5
    expect_intact
    call h1 h2 -6 --socket --payload 1432 --packets 3
    expect_intact
    stop_capture near
    stop_capture far
    expect 'first fragments' "$(count_frames far 'ip[6:2] = 0x2000')" = 3
    expect 'fragmentation needed, MTU 1496' \
        "$(count_frames near 'icmp[0:2] = 0x0304 and icmp[6:2] = 1496')" = 1
    expect 'packet too big, MTU 1492' "$(count_frames near 'icmp6[0] = 2 and icmp6[4:4] = 1492')" = 1
}

# r2's ldpd restarts with one more route, and so numbers the others anew.
the_tunnel_label_changes_in_mid_call() {
    local before
    before=$(tunnel_label e1)
    start_call talk h1 h2 --port 20004 --linger 1000 --plain-hops 5
    routes r2 192.0.2.22 192.0.2.0
    stop r2-ldpd
    start_ldpd r2 'interface west' 'interface east'
    wait_until tunnel_label_is_not e1 "$before"
    let_call_run talk 40
    start_capture first r2 west
    let_call_run talk
    stop_capture first
    end_call talk
    echo "${CALL[summary]}"
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'packets lost at the end' "${CALL[final_gap]}" = 0
    expect 'leaving e1' "$(stacks first e1:wan0)" '~' "^[0-9]+ $(tunnel_label e1)/[0-9]+\$"
}

# Starting four routers is slow under emulation, so the cases share them.
a_call_crosses_a_real_core() {
    four_routers
    node e1 path=xdp ldp-hello-hold=180 ldp-keepalive=180
    node e2 path=tc ldp-hello-hold=180 ldp-keepalive=180
    pseudowire voice ecrtp pw-id=100 bfd-interval=2s match='udp port 20000-20999'
    the_agent_keeps_out_of_the_kernels_labels
    distribute_tunnel_labels
    start_agent e1 e2
    wait_until_up e1 e2

    calls_cross_while_the_core_only_switches_labels
    uncompressed_traffic_shares_the_lsp
    oversized_packets_are_fragmented_or_refused
    the_tunnel_label_changes_in_mid_call
}

check a_call_crosses_a_real_core
