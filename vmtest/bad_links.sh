#!/bin/bash
# Calls over a core that loses, reorders, duplicates and delays frames.
#
#   h1 ---- e1 ==== west [core] east ==== e2 ---- h2
#                    ^ netem     ^ netem, and the capture of what gets through

source "${BASH_SOURCE[0]%/*}/../tests/netns/lib/test.sh"

SPEECH=(--silence --dtmf --ip-id irregular --linger 1000)

# impair PORT NETEM-OPTION...: for frames that leave the core by this port.
impair() {
    tc -netns core qdisc delete dev "$1" root 2> /dev/null || true
    tc -netns core qdisc add dev "$1" root netem "${@:2}"
}

# measured_call LABEL OPTION...: also counts, in $ARRIVED, the frames that reached e2.
measured_call() {
    start_capture core core east
    call h1 h2 "${SPEECH[@]}" "${@:2}"
    stop_capture
    ARRIVED=$(pw_frames core "$1" | wc -l)
    echo "${FUNCNAME[1]}: arrived=$ARRIVED ${CALL[summary]}"
    expect 'wrong packets' "${CALL[wrong]}" = 0
}

# random_loss_costs_nothing_more CHECKSUM PORT
# Six losses in a row, which would be one too many, come once in 60,000 runs.
random_loss_costs_nothing_more() {
    impair east loss 5%
    measured_call 3002 --port "$2" --packets 1000 --interval 2000 --checksum "$1"
    expect 'frames that arrived' "$ARRIVED" -lt 1000
    expect 'packets delivered' "${CALL[intact]}" = "$ARRIVED"
}

# Every twentieth packet skips a delay that is longer than one interval, and shorter than two.
a_packet_one_place_late_is_restored() {
    impair east delay 25ms reorder 100% gap 20
    measured_call 2002 --port 20000 --packets 300 --interval 20000
    expect 'packets out of order' "${CALL[reordered]}" -gt 0
    expect 'packets delivered' "${CALL[intact]}" -ge 297
}

duplicates_do_no_harm() {
    impair east duplicate 10%
    measured_call 2002 --port 20002 --packets 300 --interval 2000
    expect 'frames that arrived' "$ARRIVED" -gt 300
    expect 'packets lost' "${CALL[lost]}" = 0
}

# a_satellite_link_recovers_in_a_round_trip LABEL PORT N: 600 ms is 30 packets.
a_satellite_link_recovers_in_a_round_trip() {
    lose west 'numgen inc mod 1000 50-58'
    measured_call "$1" --port "$2" --packets 150 --interval 20000
    expect 'packets lost beyond the burst' $((ARRIVED - CALL[intact])) -le $((30 + $3 + 1))
    expect 'packets lost at the end' "${CALL[final_gap]}" = 0
    expect 'FULL_HEADERs' "$(pw_frames core "$1" | grep -c '^2 ')" -le $((4 * ($3 + 1)))
    expect 'CONTEXT_STATEs' "$(pw_frames core $(($1 - 1)) | wc -l)" -le $((4 * ($3 + 1)))
}

# labelled_pseudowire NAME TYPE LABEL [KEY=VALUE]...: e2 receives on the label, e1 on the one below.
labelled_pseudowire() {
    pseudowire_end e1 "$1" "$2" in-label=$(($3 - 1)) out-label="$3" "${@:4}"
    pseudowire_end e2 "$1" "$2" in-label="$3" out-label=$(($3 - 1)) "${@:4}"
}

# Keeps neighbour discovery out of the impairments' way.
pin_neighbours() {
    ip -netns e1 neighbour replace "${IPV4[e2]}" dev wan0 lladdr "${MAC[e2:wan0]}"
    ip -netns e2 neighbour replace "${IPV4[e1]}" dev wan0 lladdr "${MAC[e1:wan0]}"
}

rohc_loses_little_more_than_the_link() {
    start_agent e1 e2
    wait_until_up e1 e2
    impair east loss 5%
    impair west loss 5%
    measured_call 5002 --port 20300 --packets 3000 --interval 3000
    expect 'frames that arrived' "$ARRIVED" -lt 3000
    expect 'packets lost beyond those' $((ARRIVED - CALL[intact])) -le 3
}

# Loading the programs is slow under emulation, so the cases share one network.
calls_survive_bad_links() {
    topology
    pin_neighbours
    nodes path=xdp
    labelled_pseudowire ecrtp ecrtp 2002 match='udp port 20000-20099'
    labelled_pseudowire cautious ecrtp 3002 match='udp port 20100-20199' loss-burst=5
    labelled_pseudowire crtp crtp 4002 match='udp port 20200-20299'
    labelled_pseudowire rohc rohc 5002 match='udp port 20300-20399'
    attach_edges

    random_loss_costs_nothing_more valid 20100
    random_loss_costs_nothing_more wrong 20102
    a_packet_one_place_late_is_restored
    duplicates_do_no_harm

    impair east delay 300ms
    impair west delay 300ms
    a_satellite_link_recovers_in_a_round_trip 2002 20004 2
    a_satellite_link_recovers_in_a_round_trip 4002 20200 0
    heal west

    rohc_loses_little_more_than_the_link
}

check calls_survive_bad_links
