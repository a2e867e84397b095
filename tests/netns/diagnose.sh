#!/bin/bash
# `ping`, `capture`, and the short forms of `show`.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/circuits.sh"

ping_has_pings_output_and_statuses() {
    signalled_network ecrtp "$@"
    expect_status 0 hcpw e1 ping voice --count 3 --interval 20ms --size 1400
    expect output "$OUTPUT" '~' '^PING voice to 192.0.2.2, label [0-9]+: 1400 octets
[0-9]+ octets from 192.0.2.2: seq=1 time=[0-9.]+ ms.*3 transmitted, 3 received, 0% loss
rtt min/avg/max = [0-9./]+ ms$'
    expect_status 2 hcpw e1 ping voice --size 1500
    expect output "$OUTPUT" '~' 'the path takes at most 14[69][24] octets'
    expect_status 2 hcpw e1 ping vioce
    expect output "$OUTPUT" '~' 'did you mean "voice"'
    ip -netns core link set east down
    expect_status 1 hcpw e1 ping voice -n 2 -i 20ms -W 100ms
    expect output "$OUTPUT" '~' 'No answer: seq=2.*2 transmitted, 0 received, 100% loss$'
}

# This end needs no agent. The far one answers 20 at once, and then 100 a second.
answers_are_limited() {
    topology
    nodes
    pseudowire voice ecrtp
    hcpw e1 attach
    start_agent e2
    wait_until hcpw e1 ping voice -n 1 -W 100ms
    expect_status 0 hcpw e1 ping voice -n 300 -i 1ms -W 500ms
    [[ $OUTPUT =~ ([0-9]+)\ received ]]
    expect 'answered and refused' $((BASH_REMATCH[1] + $(counted e2 rate_limited))) = 300
    expect refused "$(counted e2 rate_limited)" -gt 0
}

a_ping_is_not_sent_unless_the_peer_offers_it() {
    ethernet_topology
    circuit_nodes
    pseudowire voice ethernet circuit=lan0 control-word=no
    attach_edges
    expect_status 2 hcpw e1 ping voice
    expect output "$OUTPUT" '~' 'no control word'
}

# start_tap EDGE [ARGUMENT]...
start_tap() {
    spawn "$1-tap" "$1" "$HCPW" -c "$WORK/$1.conf" capture -w "$1.pcapng" "${@:2}"
    wait_until test -s "$1.pcapng"
}

# tapped EDGE: how many frames each interface has in each direction, with each comment.
tapped() {
    stop "$1-tap"
    tshark -r - -Y 'not pwach and not icmpv6 and not arp' -T fields -e frame.interface_name \
        -e frame.packet_flags_direction -e frame.comment < "$1.pcapng" 2> /dev/null |
        sed 's/0x0*1/in/; s/0x0*2/out/; s/:.*//' | sort | uniq -c | xargs
}

both_sides_are_captured() {
    needs tshark
    topology
    nodes path="$2"
    pseudowire voice "$1" pw-id=100 "${@:3}"
    start_agent e1 e2
    wait_until_up e1 e2
    call h1 h2 --packets 10
    start_tap e1
    start_tap e2 voice
    expect_status 1 hcpw e1 capture -w other.pcapng
    expect output "$OUTPUT" '~' 'another capture is running'
    call h1 h2 --packets 30 --interval 10000 --port 20002
    expect_intact
    inject e1 wan0 "$(ethernet e1:wan0 e2:wan0 8847)$(label 983040 1)0b10aabb$(printf '%076d' 0)"
    call h1 h2 --packets 1 --payload 1460 --port 20004
    wait_until prints '^1$' counted e2 wrong_packet_type
    expect sender "$(tapped e1)" '~' \
        '30 voice attachment in 1 voice attachment in passed, too_big .*[0-9]+ voice core out$'
    expect receiver "$(tapped e2)" '~' \
        '^30 voice attachment out [0-9]+ voice core in .*1 voice core in dropped( from a bundle)?, wrong_packet_type'
    expect summary "$(< e1-tap.log)" '~' '^[0-9]+ frames captured, 0 missed$'
    expect mode "$(stat -c %a e1.pcapng)" = 600
}

a_capture_ends_with_its_reader_and_counts_what_it_misses() {
    needs tshark
    static_network ecrtp path=xdp
    start_call talk h1 h2
    expect frames "$(hcpw e1 capture -w - 2> piped.log | tshark -r - -c 5 2> /dev/null | wc -l)" = 5
    expect_status 0 hcpw e1 capture voice -w ten.pcapng --count 10
    expect summary "$OUTPUT" = '10 frames captured, 0 missed'
    end_call talk
    expect_intact
    start_tap e1
    kill -STOP "${PID[e1-tap]}"
    call h1 h2 --packets 3000 --interval 50 --payload 1200 --port 20002 --linger 1
    kill -CONT "${PID[e1-tap]}"
    stop e1-tap
    expect summary "$(< e1-tap.log)" '~' ' captured, [1-9][0-9]* missed'
}

tables_fit_80_columns() {
    local long=a-pseudowire-with-a-name-that-goes-on-and-on
    topology
    nodes
    pseudowire voice ecrtp
    pseudowire_end e1 $long iphc pw-id=7 match=tcp
    attach_edges
    call h1 h2 --packets 5
    call h1 h2 -6 --packets 5 --source-port 10002
    expect brief "$(hcpw e1 show --brief | xargs)" = \
        "NAME STATE TYPE PEER voice up, unverified ecrtp 192.0.2.2 $long no_agent iphc 192.0.2.2"
    expect 'brief for one' "$(hcpw e1 show pseudowires voice --brief | tail -n 1 | xargs)" = \
        'voice up, unverified ecrtp 192.0.2.2 10 0 0'
    expect 'widest line' "$({ hcpw e1 show --brief && hcpw e1 show flows; } | wc -L)" -le 80
    expect one "$(hcpw e1 show pseudowires $long | head -n 1)" = "pseudowire $long: iphc to 192.0.2.2"
    expect 'its flows' "$(hcpw e1 show flows $long)" = 'no flows'
    expect JSON "$(hcpw e1 show flows voice --json | jq '.flows | length')" = 2
    expect_status 1 hcpw e1 show flows absent
}

check ping_has_pings_output_and_statuses
check ping_has_pings_output_and_statuses transport=udp
check answers_are_limited
check a_ping_is_not_sent_unless_the_peer_offers_it
check both_sides_are_captured ecrtp xdp
check both_sides_are_captured ecrtp tc
check both_sides_are_captured rohc xdp
check both_sides_are_captured rohc tc
check both_sides_are_captured ecrtp auto bundle=20ms
check a_capture_ends_with_its_reader_and_counts_what_it_misses
check tables_fit_80_columns
