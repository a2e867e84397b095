#!/bin/bash
# ROHC pseudowires: the agents carry calls through AF_XDP sockets.
#
#   h1 ---- e1 ==== west [core] east ==== e2 ---- h2

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "${BASH_SOURCE[0]%/*}/lib/circuits.sh"
source "${BASH_SOURCE[0]%/*}/lib/rohc.sh"

# rohc_network [NODE-KEY=VALUE]... [-- [PSEUDOWIRE-KEY=VALUE]...]: sets OUT and BACK to its labels.
rohc_network() {
    local settings=()
    while (($#)) && [[ $1 != -- ]]; do
        settings+=("$1")
        shift
    done
    topology
    node e1 "${settings[@]}"
    node e2 "${settings[@]}" label-range=990000-999999
    pseudowire voice rohc "${@:2}"
    start_agent e1 e2
    wait_until_up e1 e2
    OUT=$(shown e1 pseudowires '.pseudowires[0].out_label')
    BACK=$(shown e1 pseudowires '.pseudowires[0].in_label')
}

# The sizes of the ROHC headers on G.729 packets, commonest first.
header_sizes() {
    pw_frames core "$OUT" | awk '{ print $2 ? $2 - 22 : "long" }' | sort | uniq -c | sort -rn |
        awk '{ print $2 }' | xargs
}

a_signalled_call_has_one_octet_of_header() {
    local -A mode_number=([u]=1 [o]=2 [r]=3)
    QUEUES=4 rohc_network path="$2" -- pw-id=100 rohc-mode="$1"
    start_capture
    call h1 h2 --packets 200
    stop_capture
    expect_intact
    expect_compressed core "$OUT" 200
    expect 'header sizes, with the UDP checksum' "$(header_sizes)" '~' '^3 '
    # After its type octet, a FEEDBACK-2 for CID 0 has two zero bits for an ACK, and then the mode.
    expect 'modes asked for' \
        "$(pw_frames core "$BACK" | awk '{ print substr($5, 3, 1) }' | sort -u)" \
        = "${mode_number[$1]}"

    # R-0 is 00 and six bits of the sequence number, so only there does it count up by one.
    local steps
    steps=$(pw_frames core "$OUT" | awk '$2 == 25 { print substr($5, 1, 2) }' | tail -n 3 |
        while read -r octet; do echo $((16#$octet / 8)); done | uniq | wc -l)
    if [[ $1 == r ]]; then
        expect 'R-0 headers' "$steps" -le 2
    else
        expect 'UO-0 headers' "$steps" = 3
    fi
}

wireshark_reads_the_feedback() {
    needs tshark
    rohc_network
    start_capture
    call h1 h2 --packets 1
    wait_until prints . pw_frames core "$BACK"
    stop_capture

    # It learns the profile from the IR, and so reads the two together.
    local fields
    fields=$({ pw_frames core "$OUT" && pw_frames core "$BACK"; } |
        dissect_rohc rtp.sn code acktype mode sn opt_type | xargs)
    expect 'the ACK' "${fields#* }" = "$(printf '4 0 2 0x%04x 1' $((${fields%% *} % 4096)))"
}

many_calls_cross_on_every_queue_in_order() {
    QUEUES=4 rohc_network path="$1" -- rohc-mode="$2"
    start_call back h2 h1 --flows 4 --port 20100 --silence
    call h1 h2 --flows 40 --packets 150 --interval 4000 --silence --dtmf --ip-id irregular "${@:3}"
    expect_intact
    expect 'packets out of order' "${CALL[reordered]}" = 0
    end_call back
    expect_intact
    expect 'packets sent' "$(carried e1)" = 6000
    expect 'packets with large CIDs' "$(carried e1 types.rohc_large_cids)" = $((24 * 150))
    expect 'packets received' "$(shown e2 pseudowires '.pseudowires[0].receive.packets')" = 6000
    expect 'flows' "$(shown e2 flows '[.flows[] | select(.direction == "receive")
        | [.kind, .packets]] | [length, unique]')" = '[40,[["rtp",150]]]'
    expect 'packets dropped' $(($(dropped e1) + $(dropped e2))) = 0
}

what_rohc_cannot_take_goes_the_ordinary_way() {
    rohc_network path="$1" -- contexts=2
    start_capture
    call h1 h2 --flows 5 --packets 20 --socket
    expect_intact
    call h1 h2 --flows 5 --packets 20
    expect_intact
    call h1 h2 --packets 5 --payload 1460
    stop_capture
    expect_intact
    expect 'frames on the pseudowire' "$(pw_frames core "$OUT" | wc -l)" -ge 40
    expect 'packets without a context' "$(counted e1 no_free_context)" -ge 120
    expect 'packets too big' "$(counted e1 too_big)" = 5
}

any_protocol_crosses_with_fragments_and_offloads() {
    rohc_network "$@" -- match="any to ${SITE4[e2]}" match="any to ${SITE4[e1]}"
    expect_ping_and_file
    on h1 ping -q -c 2 -i 0.01 -w $((10 * SLOWDOWN)) -s 4000 "${IPV4[h2]}"
    call h1 h2 --payload 300 --ip-id random
    expect_intact
    expect 'kinds of flow' "$(shown e2 flows '[.flows[].kind] | unique')" = '["ip","rtp"]'
    expect 'fragments handed back' "$(counted e1 not_compressible)" -le 100
}

only_the_peers_limits_are_used() {
    topology
    nodes
    pseudowire_end e1 voice rohc pw-id=100
    pseudowire_end e2 voice rohc pw-id=100 contexts=3 rohc-profiles=udp
    start_agent e1 e2
    wait_until_up e1 e2
    call h1 h2 --flows 5 --packets 10
    expect_intact
    expect 'flows' "$(shown e1 flows '[.flows[] | [.cid, .kind]]')" \
        = '[[0,"udp"],[1,"udp"],[2,"udp"]]'
}

a_long_ir_crosses_in_segments() {
    rohc_network -- mrru=2000 reorder-depth=0
    start_capture
    # 1,494 octets fill the core's MTU with one label and the control parameter.
    call h1 h2 --packets 10 --payload 1454
    stop_capture
    expect_intact
    expect 'padding and type' "$(pw_frames core "$OUT" | awk '{ print substr($5, 1, 10) }' | xargs)" \
        '~' '^e0e0e0e0fe e0e0e0e0ff '
    expect 'packets sent' "$(carried e1)" = 10
}

feedback_repairs_a_long_burst() {
    rohc_network
    lose west 'numgen inc mod 1000 30-99'
    call h1 h2 --packets 200 --interval 3000 --linger 300 --dtmf --silence
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'packets lost at the end' "${CALL[final_gap]}" = 0
    expect 'packets lost' "${CALL[lost]}" = $((70 + $(dropped e2)))
    expect 'repairs' "$(carried e1 repairs)" -ge 1
}

killing_the_sending_agent_costs_two_packets_at_most() {
    QUEUES=4 rohc_network path="$1" -- pw-id=100
    start_call talk h1 h2 --flows 8 --interval $((20000 * SLOWDOWN)) --linger 300
    stop e1-agent KILL
    let_call_run talk 80

    local before
    before=$(carried e1)
    start_agent e1
    wait_until_up e1 e2
    let_call_run talk 160
    end_call talk
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'packets that one flow lost' "${CALL[worst_flow]}" -le 2
    expect 'packets compressed by the new agent' "$(carried e1)" -gt "$before"
}

overload_is_counted_and_the_call_goes_on() {
    rohc_network

    local process
    process=$(child e1 hcpw-rohc)
    kill -STOP "$process"
    call h1 h2 --flows 10 --packets 300 --interval 500 --linger 1
    kill -CONT "$process"
    wait_until prints '^2048$' carried e1
    wait_until prints "^$((3000 - 2048))\$" counted e1 overload
    call h1 h2 --port 20100
    expect_intact
}

a_reload_changes_the_mode_in_mid_call() {
    rohc_network
    start_call talk h1 h2
    start_capture
    echo 'rohc-mode = r' >> "$WORK/e2.conf"
    hcpw e2 reload
    let_call_run talk 80
    end_call talk
    stop_capture
    expect_intact
    expect 'IR packets' "$(pw_frames core "$OUT" | awk '$5 ~ /^(e0)*fd/' | wc -l)" = 0
    expect 'feedback' "$(pw_frames core "$BACK" | tail -n 1)" '~' ' f43[0-9a-f]+$'
}

# So many contexts and pseudowires that the maps are replaced by larger ones.
a_reload_that_adds_pseudowires_costs_a_call_nothing() {
    rohc_network
    start_call talk h1 h2 --flows 4
    start_capture

    local edge number
    for edge in e2 e1; do
        for number in {1..40}; do
            pseudowire_end "$edge" "more$number" rohc in-label=$((3000 + number)) \
                out-label=$((3000 + number)) match="udp to 192.0.2.128/25 port $number"
        done
        hcpw "$edge" reload
    done
    let_call_run talk 40
    end_call talk
    stop_capture
    expect_intact
    expect 'plain packets' "$(count_frames core udp)" = 0
    expect 'IR packets' "$(pw_frames core "$OUT" | awk '$5 ~ /^(e.)*fd/' | wc -l)" = 0
}

a_slow_path_that_dies_is_replaced() {
    rohc_network -- pw-id=100
    start_call talk h1 h2 --linger 300
    start_capture
    kill -KILL "$(child e1 hcpw-rohc)"
    wait_until prints 'Killed.*voice down: no slow path' cat "$WORK/e1-agent.log"
    wait_until_up e1

    local before
    before=$(carried e1)
    let_call_run talk
    end_call talk
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'packets compressed since' "$(carried e1)" -gt "$before"
    stop_capture
    expect 'PW Status, meanwhile' "$(frames core 'tcp port 646')" '~' 896a000400000001
}

check a_signalled_call_has_one_octet_of_header u xdp
check a_signalled_call_has_one_octet_of_header o xdp
check a_signalled_call_has_one_octet_of_header r xdp
check a_signalled_call_has_one_octet_of_header o tc
check wireshark_reads_the_feedback
check many_calls_cross_on_every_queue_in_order xdp r
check many_calls_cross_on_every_queue_in_order tc o -6
check what_rohc_cannot_take_goes_the_ordinary_way xdp
check what_rohc_cannot_take_goes_the_ordinary_way tc
check any_protocol_crosses_with_fragments_and_offloads xdp-mode=native
check any_protocol_crosses_with_fragments_and_offloads xdp-mode=generic
check any_protocol_crosses_with_fragments_and_offloads path=tc
check only_the_peers_limits_are_used
check a_long_ir_crosses_in_segments
check feedback_repairs_a_long_burst
check killing_the_sending_agent_costs_two_packets_at_most xdp
check killing_the_sending_agent_costs_two_packets_at_most tc
check overload_is_counted_and_the_call_goes_on
check a_reload_changes_the_mode_in_mid_call
check a_reload_that_adds_pseudowires_costs_a_call_nothing
check a_slow_path_that_dies_is_replaced
