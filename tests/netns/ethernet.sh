#!/bin/bash
# Ethernet pseudowires, on the network of lib/circuits.sh. Senders keep their offloads.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/circuits.sh"

SOURCE=02aabbccddee
DATA=$(printf '%02x' {1..46})
OURS="ether src ${SOURCE}"

# reaches EDGE FILTER COUNT: waits until a counter of the first pseudowire has that value.
reaches() {
    wait_until prints "^$3\$" first "$1" ".$2"
}

# arrived COUNT: prints the test's frames that have reached h2, once there are that many.
arrived() {
    wait_until has_frames site "$1" "$OURS"
    frames site "$OURS"
}

# A circuit is served in XDP only if its NIC leaves the tags in and its senders finish their work.
serve_circuits_in_xdp() {
    local edge
    for edge in e1 e2; do
        on "$edge" ethtool -K lan0 rxvlan off
    done
    on h1 ethtool -K eth0 tx off txvlan off > /dev/null
    on h2 ethtool -K eth0 tx off txvlan off > /dev/null
    accept_xdp_frames
}

# edges HOOK: the edges' circuits are served by tc, by xdp, or by tc with the core in tc too.
edges() {
    ethernet_topology
    case $1 in
    tc) circuit_nodes path=xdp ;;
    all-tc) circuit_nodes path=tc ;;
    xdp) serve_circuits_in_xdp && circuit_nodes path=xdp xdp-mode=native ;;
    esac
}

sites_ping_and_move_a_file() {
    edges "$1"
    pseudowire link ethernet circuit=lan0 control-word="$2"
    attach_edges
    expect "the circuit's hook" \
        "$(shown e1 pseudowires '.node.interfaces[] | select(.role == "circuit").hook')" '~' \
        "^${1#all-}"
    expect_ping_and_file
    expect 'drops' "$(dropped e1)" = 0
}

frames_pass_unchanged() {
    edges "$1"
    silence_the_sites
    pseudowire link ethernet circuit=lan0 tunnel-labels=0
    attach_edges
    local sent=(
        "ffffffffffff${SOURCE}0806$DATA"                 # broadcast ARP
        "0180c2000000${SOURCE}002e$DATA"                 # a bridge's BPDU, with a length
        "01005e000001${SOURCE}080045b8$DATA"             # multicast IP with DSCP 46
        "020000000099${SOURCE}8100600a88b6$DATA"         # VLAN 10, priority 3
        "020000000099${SOURCE}88a800148100000a88b6$DATA" # VLAN 10 inside service VLAN 20
        "${MAC[e1:lan0]//:/}${SOURCE}8847$(label 2001 1)$DATA" # the edge's own label and address
    )
    local exp=(0 0 5 3 0 0) wanted=() i
    for i in "${!sent[@]}"; do
        wanted+=("$(ethernet e1:wan0 e2:wan0 8847)$(label 0 0 "${exp[i]}")$(
            label 2002 1 "${exp[i]}")00000000${sent[i]}")
    done
    start_capture
    start_capture site h2 eth0
    inject h1 eth0 "0180c2000001${SOURCE}88080001ffff$DATA" "${sent[@]}"
    expect 'what arrives' "$(arrived 6 | sort)" = "$(printf '%s\n' "${sent[@]}" | sort)"
    expect 'the core' "$(frames core 'ether proto 0x8847' | sort)" = \
        "$(printf '%s\n' "${wanted[@]}" | sort)"
    reaches e1 transmit.passed.flow_control 1
    expect "tshark's reading" "$(tshark -r core.pcap -d mpls.label==2002,pwethcw \
        -Y 'vlan.priority == 3' -T fields -e mpls.label -e pweth.cw.sequence_number -e vlan.id \
        2> /dev/null)" = $'0,2002\t0\t10'
}

the_egress_edge_rewrites_the_tag() {
    edges "$1"
    silence_the_sites
    pseudowire_end e1 ten ethernet-vlan circuit=lan0 vlan=10 control-word=no
    pseudowire_end e2 ten ethernet-vlan circuit=lan0 vlan=110 control-word=no
    pseudowire_end e1 twenty ethernet-vlan circuit=lan0 vlan=20 in-label=3001 out-label=3002
    pseudowire_end e2 twenty ethernet-vlan circuit=lan0 vlan=120 in-label=3002 out-label=3001
    attach_edges
    local start=ffffffffffff$SOURCE
    start_capture
    start_capture site h2 eth0
    inject h1 eth0 "${start}88b6$DATA" "${start}8100001e88b6$DATA" "${start}8100b00a88b6$DATA"
    expect 'VLAN 10' "$(arrived 1)" = "${start}8100b06e88b6$DATA"
    inject h1 eth0 "${start}810000148100000a88b6$DATA"
    expect 'VLAN 20' "$(arrived 2 | tail -n +2)" = "${start}810000788100000a88b6$DATA"
    expect 'the core' "$(frames core 'ether proto 0x8847' | cut -c 29-)" = \
        "$(label 2002 1 5)${start}8100b00a88b6$DATA
$(label 3002 1)00000000${start}810000148100000a88b6$DATA"
    expect 'other VLANs' "$(shown e1 pseudowires .node.transmit.passed.no_match)" -ge 2

    inject e1 wan0 "$(ethernet e1:wan0 e2:wan0 8847)$(label 2002 1)${start}88b6$DATA"
    reaches e2 receive.dropped.bad_frame 1
}

# numbered NUMBER: a frame for e2 whose data ends in its sequence number.
numbered() {
    printf '%s%08x%s%04x' "$(ethernet e1:wan0 e2:wan0 8847)$(label 2002 1)" "$1" \
        "ffffffffffff${SOURCE}88b6$DATA" "$1"
}

sequence_numbers_keep_order() {
    edges xdp
    silence_the_sites
    pseudowire link ethernet circuit=lan0 sequencing=yes
    attach_edges
    local frame=ffffffffffff${SOURCE}88b6$DATA number frames=()
    start_capture
    inject h2 eth0 "$frame" "$frame" "$frame"
    reaches e1 receive.packets 3
    expect 'control words' "$(frames core 'ether proto 0x8847' | cut -c 37-44 | xargs)" = \
        '00000001 00000002 00000003'

    for number in 1 3 2 3 0 30000 60000 65535 1 65535 2; do
        frames+=("$(numbered "$number")")
    done
    start_capture site h2 eth0
    inject e1 wan0 "${frames[@]}"
    expect 'delivered' "$(arrived 8 | cut -c 121- | xargs)" = \
        '0001 0003 0000 7530 ea60 ffff 0001 0002'
    reaches e2 receive.dropped.out_of_order 3

    # A first nibble that is neither a control word's nor the associated channel's
    inject e1 wan0 "$(numbered $((0x20000003)))"
    reaches e2 receive.dropped.bad_control 1
}

frames_too_big_are_warned_of_and_counted() {
    CORE_MTU=1500 ethernet_topology
    circuit_nodes
    pseudowire link ethernet circuit=lan0
    hcpw e2 attach
    expect_status 0 hcpw e1 attach
    expect 'the warning' "$OUTPUT" '~' 'link: .* wan0 has an MTU of 1500 and they need 1526'
    wait_until on h1 ping -c 1 -W 1 -s 1450 "${IPV4[h2]}"
    expect_status 1 on h1 ping -c 1 -W 0.1 -s 1451 "${IPV4[h2]}"
    reaches e1 transmit.dropped.frame_too_big 1

    ip -netns e2 link set lan0 mtu 1400
    expect_status 0 hcpw e2 attach
    expect 'a warning' "$OUTPUT" = ''
    expect_status 1 on h1 ping -c 1 -W 0.1 -s 1373 "${IPV4[h2]}"
    reaches e2 receive.dropped.frame_too_big 1
}

jumbo_frames_cross_whole() {
    local end
    CORE_MTU=9100 ethernet_topology
    for end in h1:eth0 e1:lan0 e2:lan0 h2:eth0; do
        ip -netns "${end%:*}" link set "${end#*:}" mtu 9000
    done
    circuit_nodes
    pseudowire link ethernet circuit=lan0
    attach_edges
    wait_until on h1 ping -c 1 -W 1 -M 'do' -s 8972 "${IPV4[h2]}"
    expect_ping_and_file
}

a_circuit_is_promiscuous_and_may_come_up_late() {
    edges tc
    pseudowire link ethernet circuit=lan0
    ip -netns e1 link set lan0 down
    ip -netns e2 link set lan0 promisc on
    attach_edges
    expect 'the state' "$(first e1 .reason)" = circuit_down
    ip -netns e1 link set lan0 up
    wait_until on h1 ping -c 1 -W 1 "${IPV4[h2]}"
    expect 'the state' "$(first e1 .state)" = up
    expect 'the circuit' "$(ip -netns e1 link show lan0)" '~' PROMISC
    hcpw e1 detach
    hcpw e2 detach
    not prints PROMISC ip -netns e1 link show lan0
    expect 'one that was so before' "$(ip -netns e2 link show lan0)" '~' PROMISC
}

nothing_is_delivered_while_the_mtus_differ() {
    edges tc
    pseudowire_end e1 link ethernet circuit=lan0 pw-id=1 mtu=1400
    pseudowire_end e2 link ethernet circuit=lan0 pw-id=1
    start_agent e1 e2
    wait_until prints '^local 1500, remote 1400$' first e2 .detail
    inject e1 wan0 "$(ethernet e1:wan0 e2:wan0 8847)$(label "$(first e2 .in_label)" 1)$(
        printf 00000000ffffffffffff%s88b6%s "$SOURCE" "$DATA")"
    reaches e2 receive.dropped.mismatch 1
}

check sites_ping_and_move_a_file tc yes
check sites_ping_and_move_a_file all-tc no
check sites_ping_and_move_a_file xdp no
check frames_pass_unchanged tc
check frames_pass_unchanged xdp
check the_egress_edge_rewrites_the_tag all-tc
check the_egress_edge_rewrites_the_tag xdp
check sequence_numbers_keep_order
check frames_too_big_are_warned_of_and_counted
check nothing_is_delivered_while_the_mtus_differ
check jumbo_frames_cross_whole
check a_circuit_is_promiscuous_and_may_come_up_late
