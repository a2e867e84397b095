#!/bin/bash
# Cores with no Ethernet header, and MPLS in UDP across a router that knows nothing of labels.
#
#   h1 ---- e1 ======== west [core] east ======== e2 ---- h2
#              .1    .126            .129    .130              links, in 192.0.2.0/24

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/overlay.sh"

run_edges() {
    start_agent e1 e2
    wait_until_up e1 e2
}

# a_call_crosses_tun TYPE PATH [PSEUDOWIRE-KEY=VALUE]...
a_call_crosses_tun() {
    tun_core
    nodes core=tun0 path="$2"
    pseudowire voice "$1" "${@:3}"
    run_edges
    [[ $1 != iphc ]] || wait_for_min_wrap
    calls_are_carried
}

# The datagram that socat sends holds tun's four octets of packet information, and then the frame.
tun_adds_no_padding_and_needs_no_agent() {
    tun_core
    nodes core=tun0
    pseudowire voice ecrtp
    attach_edges
    start_capture
    call h1 h2 --packets 10
    expect_intact
    stop_capture
    expect 'the last frame' "$(frames core 'udp port 7000' | cut -c85- | grep ^00008847 | tail -n1)" '~' \
        "^00008847$(label 2002 1)06680009.{44}$"
    expect 'the state' "$(state e1)" = up
}

a_tun_that_carries_only_ip_takes_udp() {
    tun_core iff-no-pi
    nodes core=tun0
    pseudowire voice ecrtp
    attach_edges
    expect 'the state' "$(state e1)" '~' '^no_tunnel: tun0 is open with IFF_NO_PI.*transport = udp'
    call h1 h2
    expect_intact
    expect 'packets carried' "$(carried e1)" = 0
    nodes core=tun0
    pseudowire voice ecrtp transport=udp
    attach_edges
    calls_are_carried
}

a_core_of_another_kind_is_refused_by_name() {
    topology
    nodes core=lo
    pseudowire voice ecrtp
    expect_status 1 hcpw e1 attach
    expect 'the error' "$OUTPUT" '~' 'core: lo has link type 772; expected Ethernet, PPP, tun'
}

routed_core() {
    namespace h1 h2
    router e1 core e2
    cable h1:eth0 e1:lan0
    cable h2:eth0 e2:lan0
    cable e1:wan0 core:west
    cable e2:wan0 core:east
    site h1
    site h2
    IPV4['e2']=192.0.2.130 IPV6['e2']=2001:db8:0:1::2
    ips core <<- END
		address add 192.0.2.126/25 dev west
		address add 192.0.2.129/25 dev east
		address add 2001:db8::ff/64 dev west
		address add 2001:db8:0:1::ff/64 dev east
		link set west up
		link set east up
		route add ${SITE4[e1]} via ${IPV4[e1]}
		route add ${SITE4[e2]} via ${IPV4[e2]}
		route add ${SITE6[e1]} via ${IPV6[e1]}
		route add ${SITE6[e2]} via ${IPV6[e2]}
	END
    default_route e1 192.0.2.126 2001:db8::ff
    default_route e2 192.0.2.129 2001:db8:0:1::ff
    wait_until links_are_up h1 e1 core e2 h2
    accept_xdp_frames
    wait_until on h1 ping -c1 -W1 "${IPV6[h2]}"
}

default_route() {
    ips "$1" <<- END
		address add ${IPV4[$1]}/25 dev wan0
		address add ${IPV6[$1]}/64 dev wan0
		link set wan0 up
		route add default via $2
		route add default via $3
	END
}

# udp_network TYPE PATH 4|6 [PSEUDOWIRE-KEY=VALUE]...
udp_network() {
    local edge
    local -n peers=IPV$3
    routed_core
    nodes path="$2"
    for edge in e1 e2; do
        pseudowire_end $edge voice "$1" transport=udp peer="${peers[${FAR[$edge]}]}" "${@:4}"
    done
    run_edges
}

# What tshark reads in e1's tunnel frames, with how often.
tunnel_fields() {
    tshark -r core.pcap -o udp.check_checksum:TRUE -o ip.check_checksum:TRUE -E occurrence=f \
        -Y "udp.dstport == 6635 && !pwach && eth.src == ${MAC[e1:wan0]}" -T fields "$@" 2> /dev/null |
        sort | uniq -c | xargs
}

a_call_crosses_a_router_in_udp() {
    needs tshark
    udp_network "$@"
    [[ $1 != iphc ]] || wait_for_min_wrap
    calls_are_carried
    start_capture
    call h1 h2 --packets 30 --payload 301 --tos 0xb8 --port 20004
    expect_intact
    stop_capture

    local label
    label=$(value e1 voice out_label)
    if (($3 == 4)); then # a header checksum that is right, Don't Fragment, and no UDP checksum
        expect 'the frames' "$(tunnel_fields -e ip.checksum.status -e ip.flags.df -e udp.checksum \
            -e ip.dsfield.dscp -e udp.srcport -e mpls.label -e mpls.exp)" = \
            "30 1 1 0x0000 46 49153 $label 5"
    else
        expect 'the frames' "$(tunnel_fields -e udp.checksum.status -e ipv6.tclass.dscp \
            -e udp.srcport -e mpls.label -e mpls.exp)" = "30 1 46 49153 $label 5"
    fi
}

only_the_peer_is_heard() {
    udp_network crtp "$1" 4
    local to_e2 inner frame
    to_e2=$(ethernet core:east e2:wan0 '')
    inner=$(ipv4_udp "${IPV4[h1]}" "${IPV4[h2]}" 64 5000 5001 68690a)
    inner=$(label 2002 1)$(full_header 9 "$inner")
    frame=$(ipv4_udp "${IPV4[e1]}" "${IPV4[e2]}" 64 50000 6635 "$inner")
    spawn listener h2 socat -u UDP-RECV:5001 -
    wait_until prints :5001 on h2 ss -Hlun
    inject core east \
        "${to_e2}0800$(ipv4_udp 192.0.2.129 "${IPV4[e2]}" 64 50000 6635 "$inner")" \
        "${to_e2}8847$inner" \
        "${to_e2}0800${frame:0:52}1234${frame:56}" \
        "${to_e2}0800${frame:0:48}0009${frame:52}" \
        "${to_e2}0800$(ipv4_udp "${IPV4[e1]}" "${IPV4[h2]}" 64 50000 6635 "$inner")" \
        "${to_e2}0800${frame}00000000"
    wait_until prints hi cat listener.log
    expect 'datagrams' "$(wc -l < listener.log)" = 1
    expect 'from a stranger, and bare' "$(counted e2 wrong_peer)" = 2
    expect 'a wrong checksum, and a wrong length' "$(counted e2 bad_tunnel)" = 2
    expect 'frames taken' "$(value e2 voice receive.packets)" = 1
}

# 1,392 octets cross the narrow link as they are, but not inside the tunnel's headers.
the_paths_mtu_is_followed() {
    udp_network "$1" "$2" "$3"
    ip -netns core link set east mtu 1400
    call h1 h2 --hops 3 --payload 1352 --packets 20 --interval 10000 --linger 300
    expect 'packets lost before the router has said so' "${CALL[lost]}" -le 2
    expect 'packets lost at the end' "${CALL[final_gap]}" = 0
    expect 'left to the ordinary path' "$(counted e1 too_big)" -ge 18
    calls_are_carried
}

udp_is_not_sent_past_an_ipsec_policy() {
    udp_network ecrtp auto 4
    local policy=(src "${IPV4[e1]}" dst "${IPV4[e2]}" proto udp dport 6635 dir out)
    on e1 ip xfrm policy add "${policy[@]}" tmpl proto esp mode transport
    wait_until prints '^no_tunnel: an IPsec policy covers UDP' state e1
    start_capture
    call h1 h2 --hops 3
    expect_intact
    stop_capture
    expect 'frames in clear' "$(count_frames core 'udp port 6635')" = 0
    on e1 ip xfrm policy delete "${policy[@]}"
    wait_until_up e1
    calls_are_carried
}

# an_ethernet_circuit_crosses tun|udp: h1 and h2 share a subnet.
an_ethernet_circuit_crosses() {
    local edge host core=wan0 transport=udp
    if [[ $1 == tun ]]; then
        tun_core
        core=tun0 transport=mpls
    else
        routed_core
    fi
    for host in h1 h2; do
        edge=${EDGE[$host]}
        : > "$edge.conf"
        section "$edge" node router-id="${IPV4[$edge]}" core=$core runtime-dir="/run/hcpw-$edge"
        pseudowire_end "$edge" line ethernet circuit=lan0 transport=$transport pw-id=7
        ip -netns $host address add "2001:db8:9::${host#h}/64" dev eth0
    done
    run_edges
    wait_until on h1 ping -c1 -W1 2001:db8:9::2
    on h1 ping -q -c3 -i0.01 -s1000 2001:db8:9::2
    expect 'frames carried' "$(value e1 line transmit.packets)" -ge 4
}

check a_call_crosses_tun ecrtp auto pw-id=100
check a_call_crosses_tun crtp xdp
check a_call_crosses_tun iphc tc
check a_call_crosses_tun rohc auto
check a_call_crosses_tun rohc xdp transport=udp pw-id=100
check tun_adds_no_padding_and_needs_no_agent
check a_tun_that_carries_only_ip_takes_udp
check a_core_of_another_kind_is_refused_by_name
check a_call_crosses_a_router_in_udp ecrtp auto 4 pw-id=100
check a_call_crosses_a_router_in_udp ecrtp xdp 6
check a_call_crosses_a_router_in_udp crtp tc 6
check a_call_crosses_a_router_in_udp iphc tc 4
check a_call_crosses_a_router_in_udp rohc xdp 4
check a_call_crosses_a_router_in_udp rohc tc 6
check only_the_peer_is_heard xdp
check only_the_peer_is_heard tc
check the_paths_mtu_is_followed ecrtp xdp 4
check the_paths_mtu_is_followed rohc tc 6
check udp_is_not_sent_past_an_ipsec_policy
check an_ethernet_circuit_crosses tun
check an_ethernet_circuit_crosses udp
