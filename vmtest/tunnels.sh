#!/bin/bash
# Cores that only the VMs have: real pppd, GRE and WireGuard.

source "${BASH_SOURCE[0]%/*}/../tests/netns/lib/test.sh"
source "$ROOT/tests/netns/lib/overlay.sh"

# dial EDGE [OPTION]...: pppd on the edge's end of the line. ppp0 takes the edge's own address.
dial() {
    local far=${FAR[$1]}
    spawn "$1-pppd" "$1" pppd "$WORK/$1.tty" 115200 nodetach noauth local nocrtscts noccp novj noipv6 \
        nolock "${IPV4[$1]}:${IPV4[$far]}" "${@:2}"
}

has_dialled() {
    prints "peer ${IPV4[${FAR[$1]}]}" ip -netns "$1" address show dev ppp0 up
}

# connect [OPTION-FOR-E2]...: e1 always has the plugin.
connect() {
    local edge
    dial e1 plugin "$BUILD/mplscp.so"
    dial e2 "$@"
    for edge in e1 e2; do
        wait_until has_dialled $edge
        ip -netns $edge route add "${SITE4[${FAR[$edge]}]}" dev ppp0
    done
}

# The agents start before there is any ppp0.
ppp_network() {
    needs pppd socat
    namespace h1 h2
    router e1 e2
    cable h1:eth0 e1:lan0
    cable h2:eth0 e2:lan0
    site h1
    site h2
    spawn line h1 socat PTY,link="$WORK/e1.tty",rawer,ignoreeof PTY,link="$WORK/e2.tty",rawer,ignoreeof
    wait_until test -e e1.tty -a -e e2.tty
    nodes core=ppp0
    pseudowire voice ecrtp "$@"
    start_agent e1 e2
    wait_until prints '^core_down: ppp0 is down' state e1
}

has_carried() {
    (($(value e2 voice receive.packets) >= $1))
}

a_call_crosses_pppd_and_a_redial() {
    ppp_network "$@"
    connect plugin "$BUILD/mplscp.so"
    wait_until_up e1 e2
    start_call talk h1 h2
    wait_until has_carried 30
    stop e1-pppd
    reap e2-pppd || true
    wait_until prints '^core_down' state e1
    connect plugin "$BUILD/mplscp.so"
    wait_until has_carried $(($(value e2 voice receive.packets) + 60))
    let_call_run talk
    end_call talk
    expect 'the call' "${CALL[summary]}" '~' ' wrong=0 duplicate=0 .* final_gap=0'
    expect 'compressed headers' "$(value e2 voice receive.types.compressed_rtp_8)" -gt 30
}

a_pppd_without_the_plugin_is_a_reason() {
    local edge
    ppp_network
    connect
    for edge in e1 e2; do
        wait_until prints '^no_tunnel: MPLSCP is not open on ppp0' state $edge
    done
    call h1 h2 --packets 20
    expect_intact
    expect 'packets carried' "$(carried e1)" = 0
    expect "pppd's log" "$(< e1-pppd.log)" '~' 'the peer does not speak it'
}

a_call_crosses_gre() {
    local edge
    underlay
    for edge in e1 e2; do
        ip -netns $edge link add gre1 type gre local "${UNDERLAY[$edge]}" \
            remote "${UNDERLAY[${FAR[$edge]}]}"
        route_over $edge gre1
    done
    nodes core=gre0
    expect_status 1 hcpw e1 attach
    expect 'the error' "$OUTPUT" '~' 'gre0 is a gre device with no remote end'
    nodes core=gre1
    pseudowire voice ecrtp
    attach_edges
    start_capture
    calls_are_carried
    stop_capture
    expect 'labelled frames in GRE' "$(count_frames core 'ip proto 47 and ip[22:2] == 0x8847')" -ge 160
}

a_call_crosses_wireguard_in_udp() {
    local edge far
    needs wg
    underlay
    for edge in e1 e2; do
        (umask 077 && wg genkey > $edge.key)
    done
    for edge in e1 e2; do
        far=${FAR[$edge]}
        ip -netns $edge link add wg0 type wireguard
        on $edge wg set wg0 listen-port 7000 private-key $edge.key peer "$(wg pubkey < "$far.key")" \
            endpoint "${UNDERLAY[$far]}:7000" allowed-ips 0.0.0.0/0,::/0
        route_over $edge wg0
    done
    wait_until on h1 ping -c1 -W1 "${IPV4[h2]}"
    nodes core=wg0
    pseudowire voice ecrtp
    attach_edges
    expect 'the state' "$(state e1)" = 'no_tunnel: wg0 carries only IP: set transport = udp'
    nodes core=wg0
    pseudowire voice ecrtp transport=udp
    attach_edges
    calls_are_carried
}

check a_call_crosses_pppd_and_a_redial pw-id=100
check a_pppd_without_the_plugin_is_a_reason
check a_call_crosses_gre
check a_call_crosses_wireguard_in_udp
