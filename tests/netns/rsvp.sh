#!/bin/bash
# RSVP-TE tunnels, and ECRTP on an LSP of its own.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/rsvp.sh"

carries_more() {
    local before
    before=$(value "${FAR[$1]}" voice receive.types.compressed_rtp_8)
    let_call_run "$2"
    (($(value "${FAR[$1]}" voice receive.types.compressed_rtp_8) > before + 5))
}

# The draft's section 3.2: FULL_HEADER is 1 and COMPRESSED_RTP_8 is 5, under one label.
a_two_way_call_gets_its_contexts() {
    local edge name
    needs tshark
    gateway_network "$1"
    start_capture
    launch_call there h1 h2 "${G711[@]}" --packets 200 --interval $((5000 * SLOWDOWN)) "${@:2}"
    launch_call back h2 h1 "${G711[@]}" --packets 200 --interval $((5000 * SLOWDOWN)) --port 20002 \
        --source-port 10002 "${@:2}"
    wait_until prints 'hcpw_tunnel_calls\{tunnel="voice",state="admitted"\} 1' hcpw e1 metrics
    for name in there back; do
        read_call $name
        expect "$name" "${CALL[summary]}" '~' 'intact=200 lost=0 wrong=0 duplicate=0'
    done
    stop_capture
    for edge in e1 e2; do
        expect "$edge's compressed packets" "$(carried $edge)" -ge 150
        expect "$edge's first packets" "$(counted $edge not_admitted)" -ge 1
    done
    expect 'type octets and CIDs' "$(frames core "mpls and ether src ${MAC[e1:wan0]}" | cut -c 29-40 | uniq | xargs)" \
        '~' "^$(printf %05x "$(first e2 .in_label)")1ff10(45|60).* .{8}5000\$"
    expect 'the new objects' "$(tshark -X "lua_script:$ROOT/extras/hcpw.lua" -r - -Y 'hcpw.rsvp.call_id' -T fields \
        -e rsvp.msg -e hcpw.rsvp.call_id -e hcpw.rsvp.scid -e _ws.malformed < core.pcap 2> /dev/null | sort -u | xargs)" = '1 0 2 0 0'
    expect 'dissected packets' "$(tshark -X "lua_script:$ROOT/extras/hcpw.lua" -r - \
        -Y 'hcpw_lsp and hcpw.cid == 0 and not hcpw.malformed' < core.pcap 2> /dev/null | wc -l)" = $(($(carried e1) + $(carried e2)))
    expect check "$(hcpw e1 check 2>&1 | grep -c 'warning: pseudowire' || true)" = 0
    expect 'the speaker' "$(ps -o user= -p "$(child e1 hcpw-rsvp)")" = nobody
}

what_would_be_padded_goes_uncompressed() {
    gateway_network auto
    call h1 h2 --interval 5000
    expect_intact
    expect 'packets too short' "$(counted e1 too_short)" = 100
    echo 'padding = no' >> e1.conf
    hcpw e1 reload
    start_capture
    call h1 h2 --interval 5000
    expect_intact
    stop_capture
    expect 'the last frame' "$(frames core mpls | tail -n 1 | wc -c)" = $((2 * (14 + 4 + 1 + 4 + 20) + 1))
}

flow() {
    echo "${IPV4[h1]}:$((10000 + 2 * $1)) ${IPV4[h2]}:20000"
}

# The limit is the far edge's.
the_eleventh_call_is_refused() {
    local i
    topology
    node e1 rsvp=wan0
    node e2 rsvp=wan0 rsvp-bandwidth=800kbit
    gateway e1 idle-timeout=1
    gateway e2
    start_agent e1 e2
    wait_until_up e1 e2
    for i in {0..9}; do
        expect_status 0 hcpw e1 call add voice "$(flow "$i")"
        expect 'the verdict' "$OUTPUT" = "admitted: SCID $i"
    done
    start_call ten h1 h2 "${G711[@]}" --flows 10
    expect_status 1 hcpw e1 call add voice "$(flow 50)"
    expect 'the verdict' "$OUTPUT" '~' '^refused: .*192.0.2.2: the bandwidth is not available'
    let_call_run ten
    end_call ten
    expect_intact
    expect 'packets that went uncompressed' "$(counted e1 not_admitted)" = 0
    start_call eleventh h1 h2 "${G711[@]}" --port 20100 --source-port 10100
    wait_until has_calls e1 10 1
    hcpw e1 call remove voice "$(flow 3)"
    wait_until carries_more e1 eleventh
    end_call eleventh
    expect 'the call' "${CALL[summary]}" '~' ' lost=0 wrong=0 '
    wait_until has_calls e1 9
    expect_status 0 hcpw e1 call add voice udp from "${IPV4[h1]}" port 30000 to "${IPV4[h2]}" port 30000
    expect_status 2 hcpw e1 call add voice nonsense
    expect_status 2 hcpw e1 call add other "$(flow 1)"
}

more_than_255_calls() {
    gateway_network auto
    start_call many h1 h2 "${G711[@]}" --flows 600 --interval 100000
    wait_until has_calls e1 600
    wait_until prints '^[0-9]{4}' value e2 voice receive.types.compressed_rtp_16
    end_call many
    expect 'the calls' "${CALL[summary]}" '~' ' lost=0 wrong=0 '
    expect 'what the peer holds' "$(shown e2 tunnels '.incoming[0] | [.calls, .bandwidth]')" = '[600,48000000]'
}

# The far end's contexts go with `detach`, and the calls then start in the other order.
a_restart_misdirects_nothing() {
    local name
    gateway_network auto
    start_call one h1 h2 "${G711[@]}"
    wait_until carries_more e1 one
    start_call two h1 h2 "${G711[@]}" --port 20002 --source-port 10002 --seed 2
    wait_until has_calls e1 2
    kill "-$2" "${PID[$1-agent]}"
    reap "$1-agent" || true
    [[ ! -v 3 ]] || hcpw "$1" detach
    let_call_run one
    start_agent "$1"
    wait_until_up e1 e2
    wait_until has_calls e1 2
    wait_until carries_more e1 one
    for name in one two; do
        let_call_run $name 300
        end_call $name
        expect "call $name" "${CALL[summary]}" '~' ' wrong=0 duplicate=0 .* final_gap=0'
        [[ $2 == KILL ]] || expect "call $name's losses" "${CALL[lost]}" = 0
    done
}

a_dead_peer_returns_the_call_to_ip() {
    gateway_network auto
    start_call talk h1 h2 "${G711[@]}"
    wait_until carries_more e1 talk
    on e2 nft 'add table netdev deaf; add chain netdev deaf out { type filter hook egress device wan0 priority 0; }
        add rule netdev deaf out ip protocol 46 drop'
    wait_until prints '^no_tunnel: the (reservation has timed out|peer.s LSP)' state e1
    wait_until prints 'timed out' tunnel e1 .detail
    expect_status 1 hcpw e1 call add voice "$(flow 9)"
    expect 'the verdict' "$OUTPUT" '~' '^refused: the tunnel is down'
    on e2 nft delete table netdev deaf
    wait_until carries_more e1 talk
    end_call talk
    expect 'the call' "${CALL[summary]}" '~' ' lost=0 wrong=0 '
}

a_lost_burst_is_repaired_on_the_reverse_lsp() {
    gateway_network "$1"
    start_call talk h1 h2 "${G711[@]}" --ip-id random
    wait_until prints '^[0-9]{2}' carried e1
    lose west 'numgen inc mod 100000 lt 40'
    wait_until prints '^[1-9]' value e1 voice receive.types.context_state
    let_call_run talk
    end_call talk
    expect 'the call' "${CALL[summary]}" '~' ' wrong=0 duplicate=0 .* final_gap=0'
}

a_pseudowire_rides_a_tunnel_whose_bandwidth_changes() {
    local edge rate
    topology
    nodes rsvp=wan0 rsvp-bandwidth=2mbit
    for edge in e1 e2; do
        section $edge 'tunnel main' peer="${IPV4[${FAR[$edge]}]}" bandwidth=500kbit hops="${IPV4[${FAR[$edge]}]}"
    done
    pseudowire voice "$@" tunnel=main
    start_agent e1
    wait_until prints '^no_tunnel: no Resv has come' state e1
    start_agent e2
    wait_until_up e1 e2
    start_call talk h1 h2
    for rate in 2000 1000; do
        sed -i "s/^bandwidth = .*/bandwidth = ${rate}kbit/" e1.conf
        hcpw e1 reload
        wait_until prints "^${rate}000\$" shown e2 tunnels '.incoming[0].bandwidth'
        let_call_run talk
    done
    end_call talk
    expect_intact
    expect 'packets carried' "$(carried e1)" = "${CALL[sent]}"
    expect 'show tunnels' "$(hcpw e1 show tunnels)" '~' 'tunnel main: to 192.0.2.2.*up, with 1000 kbit/s.*route: 192.0.2.2'
}

check a_two_way_call_gets_its_contexts xdp
check a_two_way_call_gets_its_contexts tc
check a_two_way_call_gets_its_contexts auto -6
check what_would_be_padded_goes_uncompressed
check the_eleventh_call_is_refused
check more_than_255_calls
check a_restart_misdirects_nothing e1 TERM
check a_restart_misdirects_nothing e2 TERM detach
check a_restart_misdirects_nothing e1 KILL detach
check a_restart_misdirects_nothing e2 KILL
check a_dead_peer_returns_the_call_to_ip
check a_lost_burst_is_repaired_on_the_reverse_lsp xdp
check a_lost_burst_is_repaired_on_the_reverse_lsp tc
check a_pseudowire_rides_a_tunnel_whose_bandwidth_changes ecrtp pw-id=1
check a_pseudowire_rides_a_tunnel_whose_bandwidth_changes rohc
