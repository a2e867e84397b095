#!/bin/bash
# What an edge writes in the label stack, and which stacks it accepts.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2
#                        ^ frames are spelt out and sent from here

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# packet TTL PORT: one that is short enough for Ethernet to pad it.
packet() {
    ipv4_udp "${IPV4[h1]}" "${IPV4[h2]}" "$1" 5000 "$2" c0ffee
}

# labelled STACK PORT: a frame for e2 that holds a FULL_HEADER, and then padding that is not zero.
labelled() {
    echo "$(ethernet e1:wan0 e2:wan0 8847)$1$(full_header 0 "$(packet 63 "$2")")eeeeeeeeeeeeeeeeee"
}

# delivered_ports LAST-PORT: waits for that packet at h2, and lists the ports of all that came.
delivered_ports() {
    wait_until prints '^1$' count_frames far "udp dst port $1"
    local frame
    for frame in $(frames far udp); do
        echo $((16#${frame:72:4}))
    done | xargs
}

four_tunnel_labels_take_exp_from_the_dscp() {
    static_network ecrtp path="$1" local-labels='1001 1002 1003 1004' -- \
        tunnel-labels='1001 1002 1003 1004'
    start_capture
    call h1 h2 --tos 0xb8 --packets 10
    expect_intact
    call h1 h2 -6 --tos 0x68 --packets 10
    expect_intact
    stop_capture
    expect 'labels' "$(pw_column labels core 2002)" = \
        '003e9aff003eaaff003ebaff003ecaff007d2bffx10 003e96ff003ea6ff003eb6ff003ec6ff007d27ffx10'
}

a_configured_exp_overrides_the_dscp() {
    static_network crtp -- exp=2
    start_capture
    call h1 h2 --tos 0xb8 --packets 10
    stop_capture
    expect_intact
    expect 'labels' "$(pw_column labels core 2002)" = 007d25ffx10
}

our_label_stacks_are_accepted() {
    static_network crtp path="$1" local-labels=1001
    start_capture far h2 eth0
    inject core east \
        "$(labelled "$(label 2002 1)" 1)" \
        "$(labelled "$(label 0)$(label 2002 1)" 2)" \
        "$(labelled "$(label 2)$(label 2002 1)" 3)" \
        "$(labelled "$(label 1001)$(label 2002 1)" 4)" \
        "$(labelled "$(label 0)$(label 1001)$(label 2002 1)" 5)"
    expect 'delivered' "$(delivered_ports 5)" = '1 2 3 4 5'
    expect 'the first, without padding' "$(frames far 'udp dst port 1')" '~' \
        "^$(ethernet e2:lan0 h2:eth0 0800)$(packet 62 1)0*\$"
}

# A capture on the edge itself sees only what XDP has passed.
other_label_stacks_reach_the_kernel_untouched() {
    static_network crtp path=xdp local-labels=1001
    local others=(
        "$(labelled "$(label 2003 1)" 1)"
        "$(labelled "$(label 1002)$(label 2002 1)" 2)"
        "$(labelled "$(label 2002)$(label 2003 1)" 3)"
        "$(labelled "$(label 1001 1)" 4)"
        "$(labelled "$(label 1)$(label 2002 1)" 5)"
    )
    start_capture far h2 eth0
    start_capture kernel e2 wan0
    inject core east "${others[@]}" "$(labelled "$(label 2002 1)" 6)"
    expect 'delivered' "$(delivered_ports 6)" = 6
    stop_capture kernel
    expect 'passed' "$(frames kernel mpls | xargs)" = "${others[*]}"
    expect 'foreign labels' "$(counted e2 foreign_label)" = 4
    expect 'router alerts' "$(counted e2 router_alert)" = 1
}

a_pw_label_from_a_customer_is_never_decapsulated() {
    static_network crtp path="$1"
    local frame
    frame=$(labelled "$(label 2002 1)" 1)
    start_capture far h2 eth0
    inject h2 eth0 "$(ethernet h2:eth0 e2:lan0 8847)${frame:28}"
    inject h1 eth0 "$(ethernet h1:eth0 e1:lan0 8847)${frame:28}"
    inject core east "$(labelled "$(label 2002 1)" 2)"
    expect 'delivered' "$(delivered_ports 2)" = 2
}

damaged_frames_are_dropped_by_reason() {
    static_network crtp -- contexts=16
    local start
    start=$(ethernet e1:wan0 e2:wan0 8847)$(label 2002 1)
    start_capture far h2 eth0
    inject core east \
        "$start 4610 0000" \
        "$start 06f0 0000" \
        "$start 0010 0000" \
        "$start 0210 4500" \
        "$start $(full_header 16 "$(packet 63 1)")" \
        "$start 0614 0501 00" \
        "$(labelled "$(label 2002 1)" 2)"
    expect 'delivered' "$(delivered_ports 2)" = 2
    expect 'a first nibble of 4, and a Length past the end' "$(counted e2 bad_control)" = 2
    expect 'ROHC on a CRTP pseudowire' "$(counted e2 wrong_packet_type)" = 1
    expect 'a FULL_HEADER of two octets' "$(counted e2 malformed)" = 1
    expect 'CID 16' "$(counted e2 cid_out_of_range)" = 1
    expect 'CID 5, which was never set up' "$(counted e2 no_context)" = 1
}

one_cid_under_two_labels_is_two_contexts() {
    topology
    nodes
    pseudowire first crtp match='udp port 20000'
    pseudowire second ecrtp match='udp port 20002' in-label=3000 out-label=3000
    attach_edges
    start_capture
    start_call one h1 h2 --silence
    call h1 h2 --port 20002 --source-port 10002 --seed 1
    expect_intact
    end_call one
    expect_intact
    stop_capture
    local label
    for label in 2002 3000; do
        expect "CIDs under $label" \
            "$(pw_frames core $label | awk '$1 == 6 { print substr($5, 1, 2) }' | uniq)" = 00
    done
}

for path in xdp tc; do
    check four_tunnel_labels_take_exp_from_the_dscp $path
    check our_label_stacks_are_accepted $path
    check a_pw_label_from_a_customer_is_never_decapsulated $path
done
check a_configured_exp_overrides_the_dscp
check other_label_stacks_reach_the_kernel_untouched
check damaged_frames_are_dropped_by_reason
check one_cid_under_two_labels_is_two_contexts
