#!/bin/bash
# A packet enters a pseudowire only if the kernel would have sent it that way, at that size.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2
#            '----- spare ----'

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

PORT=20000

# start_edges TYPE PATH agent|attach [NODE-KEY=VALUE]...
start_edges() {
    accept_xdp_frames
    nodes path="$2" "${@:4}"
    pseudowire voice "$1"
    if [[ $3 == agent ]]; then
        start_agent e1 e2
        wait_until_up e1 e2
    else
        attach_edges
    fi
}

spare_link() {
    cable e1:spare e2:spare
    local edge
    for edge in e1 e2; do
        ip -netns $edge address add "192.0.2.13${edge#e}/25" dev spare
        ip -netns $edge address add "2001:db8:3::${edge#e}/64" dev spare
        ip -netns $edge link set spare up
    done
    wait_until links_are_up e1 e2
}

# True if e1 compresses none of the next packets that h1 sends.
pseudowire_is_idle() {
    local before sent
    before=$(carried e1)
    sent=$(sent_by h1)
    wait_until has_sent h1 $((sent + 10))
    (($(carried e1) == before))
}

# takes_the_call_off COMMAND UNDO: each is a command for e1. A second is 200 packets.
takes_the_call_off() {
    local before
    on e1 sh -ec "$1"
    before=$(carried e1)
    wait_until pseudowire_is_idle
    expect "packets compressed after: $1" $(($(carried e1) - before)) -le 200
    on e1 sh -ec "$2"
    wait_until not pseudowire_is_idle
}

# TYPE PATH agent|attach 4|6
routing_changes_in_mid_call() {
    topology
    spare_link
    local ip="ip -$4" callee=${IPV4[h2]} spare=192.0.2.132 gateway=192.0.2.3 switch=ipv4.ip_forward
    local family='' change
    if (($4 == 6)); then
        callee=${IPV6[h2]} spare=2001:db8:3::2 gateway=2001:db8::3 switch=ipv6.conf.all.forwarding
        family=-6
    fi
    ip -netns e1 neighbour add $gateway lladdr 02:00:00:00:00:ee dev wan0
    start_edges "${@:1:3}"
    start_call talk h1 h2 $family --tos 0x10 --linger 0
    for change in "route @ $callee via "{$spare,$gateway} "route @ local $callee dev lo" \
        "route @ "{unreachable,blackhole,throw}" $callee" \
        "rule @ "{'iif lan0','ipproto udp dport 20000','tos 0x10'}" prohibit"; do
        takes_the_call_off "$ip ${change/@/add}" "$ip ${change/@/delete}"
    done
    if [[ $3 == agent && $4 == 4 ]]; then # the kernel refuses a source that is its own
        takes_the_call_off "ip route "{add,delete}" local ${IPV4[h1]} dev lo table main"
    fi
    takes_the_call_off "sysctl -qw net.$switch=0" "sysctl -qw net.$switch=1"
    let_call_run talk
    end_call talk
    expect 'wrong packets' "${CALL[wrong]}" = 0
}

# The core loses what is longer than 1400 octets, labels and all.
# The FIB tells the programs of a route's MTU only if it is locked, so with no agent any other needs
# a new `attach`.
# route|locked-route|link TYPE PATH agent|attach
a_lower_mtu_is_honoured() {
    topology
    start_edges "${@:2}"
    call h1 h2 --payload 1400 --packets 10
    expect_intact
    ip -netns core link set east mtu 1396 # a veth takes four octets more, for a tag
    local mtu=(mtu 1396)
    [[ $1 != locked-route ]] || mtu=(mtu lock 1396)
    if [[ $1 == link ]]; then
        ip -netns e1 link set wan0 "${mtu[@]}"
    else
        ip -netns e1 route replace "${SITE4[e2]}" via "${IPV4[e2]}" "${mtu[@]}"
        ip -netns e1 route replace "${SITE6[e2]}" via "${IPV6[e2]}" "${mtu[@]}"
    fi
    [[ $1:$4 != route:attach ]] || hcpw e1 attach
    wait_until a_new_call_arrives --payload 1356
    local payload
    for payload in 1300 1350 1351 1356; do
        a_new_call_arrives --payload $payload --dont-fragment
        a_new_call_arrives --payload $((payload - 20)) -6
    done
    start_capture near h1 eth0
    call h1 h2 --payload 1357 --packets 1 --linger 100 --dont-fragment
    call h1 h2 --payload 1337 --packets 1 --linger 100 -6
    stop_capture near
    expect 'IPv4 errors' "$(count_frames near 'icmp[0:2] = 0x0304 and icmp[6:2] = 1396')" = 1
    expect 'IPv6 errors' "$(count_frames near 'icmp6[0] = 2 and icmp6[6:2] = 1396')" = 1
    expect 'packets compressed' "$(carried e1)" -ge 30
}

# Its first packets have full headers, and so grow by their labels.
a_new_call_arrives() {
    call h1 h2 --port $((PORT += 2)) --packets 10 --linger $((300 * SLOWDOWN)) "$@"
    [[ ${CALL[intact]} == 10 ]]
}

# The kernel moves to the spare link when the core's carrier goes, and back when it returns.
with_no_agent_calls_follow_a_failover() {
    topology
    spare_link
    local edge far
    for edge in e1 e2; do
        far=${FAR[$edge]}
        on $edge sysctl -qw net.ipv4.conf.all.ignore_routes_with_linkdown=1
        ip -netns $edge route add default via "192.0.2.13${far#e}"
    done
    start_edges ecrtp "$1" attach
    start_conversation --linger 200
    wait_until conversation_is_compressed
    printf 'link set %s down\n' west east | ips core
    let_call_run there 50
    let_call_run back 50
    printf 'link set %s up\n' west east | ips core
    wait_until links_are_up e1 core e2
    wait_until not pseudowire_is_idle
    wait_until conversation_is_compressed
    end_conversation 600
}

# The calls keep their own route, but the one to the peer moves or goes.
with_no_agent_calls_follow_the_route_to_the_peer() {
    topology
    spare_link
    local edge far
    for edge in e1 e2; do
        far=${FAR[$edge]}
        ip -netns $edge address add "192.0.2.10${edge#e}" dev lo
        ip -netns $edge route add "192.0.2.10${far#e}" via "${IPV4[$far]}"
        node $edge path="$1" router-id="192.0.2.10${edge#e}"
        pseudowire_end $edge voice ecrtp peer="192.0.2.10${far#e}"
    done
    attach_edges
    start_call talk h1 h2 --linger 200
    local restore="ip route replace 192.0.2.102 via ${IPV4[e2]}"
    takes_the_call_off 'ip route replace 192.0.2.102 via 192.0.2.132' "$restore"
    takes_the_call_off 'ip route replace unreachable 192.0.2.102' "$restore"
    end_call talk
    expect_intact
}

with_no_agent_a_recreated_core_carries_plain_ip() {
    topology
    start_edges ecrtp "$1" attach
    start_call talk h1 h2 --linger 200
    ip -netns e1 link delete wan0
    cable e1:wan0 core:west
    ip -netns core link set west master bridge0 up
    uplink e1
    let_call_run talk 50
    end_call talk
    expect 'the call' "${CALL[summary]}" '~' ' wrong=0 duplicate=0 .* final_gap=0'
    call h1 h2 --port 20002
    expect_intact
}

check routing_changes_in_mid_call ecrtp auto agent 4
check routing_changes_in_mid_call rohc auto agent 6
check routing_changes_in_mid_call ecrtp auto attach 4
check routing_changes_in_mid_call crtp xdp attach 6
check a_lower_mtu_is_honoured route ecrtp auto agent
check a_lower_mtu_is_honoured link rohc auto agent
check a_lower_mtu_is_honoured locked-route ecrtp auto attach
check a_lower_mtu_is_honoured link ecrtp auto attach
check a_lower_mtu_is_honoured route ecrtp xdp attach
check a_lower_mtu_is_honoured link ecrtp xdp attach
for path in auto xdp; do
    check with_no_agent_calls_follow_a_failover $path
    check with_no_agent_calls_follow_the_route_to_the_peer $path
    check with_no_agent_a_recreated_core_carries_plain_ip $path
done
