#!/bin/bash
# One edge runs the release and the other this build, with a pseudowire of every released type.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/netns/lib/circuits.sh"
source "$ROOT/tests/release/lib/edges.sh"

# expect_tagged_frame_to_cross FROM
expect_tagged_frame_to_cross() {
    local frame
    frame=02000000009902aabbccddee8100600a88b6$(printf '%02x' {1..46})
    start_capture site "${FAR[$1]}" eth2
    inject "$1" eth2 "$frame"
    wait_until has_frames site 1 vlan
    stop_capture site
    expect 'the tagged frame' "$(frames site vlan)" = "$frame"
}

expect_tcp_to_cross() {
    local before
    before=$(value e2 iphc receive.packets)
    head -c 200000 /dev/urandom > sent
    spawn receiver h2 socat -u "TCP-LISTEN:${PORT[iphc]}" CREATE:received
    wait_until prints ":${PORT[iphc]}" on h2 ss -ltn
    # Segments that are small enough to take the pseudowire.
    on h1 timeout $((30 * SLOWDOWN)) socat -u OPEN:sent "TCP:${IPV4[h2]}:${PORT[iphc]},mss=1000"
    reap receiver
    cmp sent received
    expect 'segments restored' "$(value e2 iphc receive.packets)" -ge $((before + 200))
}

has_sent() {
    (($(value e1 crtp transmit.packets) >= $1))
}

# Each end must understand the other's feedback, or its refreshes.
expect_recovery_from_an_outage() {
    start_calls "$@"
    lose west
    lose east
    wait_until has_sent $(($(value e1 crtp transmit.packets) + 8))
    heal west
    heal east
    let_calls_cross
    end_calls 30000
}

# the_release_is_a_peer EDGE static|signalled [NODE-KEY=VALUE]...
# e2 opens the LDP session, and e1 accepts it.
the_release_is_a_peer() {
    local type edge host called=()
    needs socat nft
    RUNS[${FAR[$1]}]=current
    network "${@:3}"
    for type in $(released_words type); do
        add "$2" "$type"
        [[ $type == ethernet-vlan ]] || called+=("$type")
    done
    run_agent e1
    run_agent e2
    wait_until_up e1 e2
    wait_for_min_wrap

    start_calls "${called[@]}"
    let_calls_cross
    end_calls 0
    for host in h1 h2; do
        for type in "${called[@]}"; do
            call_options "$type" "$host"
            call "$host" "${FAR[$host]}" "${OPTIONS[@]}" --packets 150 --dtmf --seed 7 \
                --checksum zero
            expect_intact
        done
        expect_tagged_frame_to_cross "$host"
    done
    for edge in e1 e2; do
        expect "what $edge did not compress" "$(shown "$edge" pseudowires '.pseudowires[] |
            select(.circuit == null and .receive.octets_saved < 150 * 10).name')" = ''
        expect "$edge's drops" "$(dropped "$edge")" = 0
    done
    expect_tcp_to_cross
    expect_recovery_from_an_outage "${called[@]}"
}

check the_release_is_a_peer e1 static
check the_release_is_a_peer e2 static path=tc
check the_release_is_a_peer e1 signalled
check the_release_is_a_peer e2 signalled
