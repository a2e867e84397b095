#!/bin/bash
# Frames that routers put on an Ethernet pseudowire must leave our circuit as the inner frames that
# tshark shows. Sent back in, they must be labelled as the routers did it. It needs root.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/netns/lib/circuits.sh"

# as_tshark_sees FILE: for each pseudowire frame, all from its control word on, and the inner frame.
as_tshark_sees() {
    tshark -r "$1" -d mpls.label==16,pwethcw -Y pwethcw -T json -x --no-duplicate-keys 2> /dev/null |
        jq --raw-output '.[]._source.layers |
            "\(.frame_raw[0]) \(.frame_raw[0][2 * .eth_raw[1][1]:])"'
}

routers_frames_come_out_whole() {
    local whole=() inner=() frame content edge
    while read -r frame content; do
        whole+=("$frame") inner+=("$content")
    done < <(as_tshark_sees "$CORPUS/captures/ldp/$1")
    expect 'frames in the capture' "${#whole[@]}" = "$2"

    ethernet_topology
    silence_the_sites
    circuit_nodes local-labels='18 19'
    for edge in e1 e2; do
        pseudowire_end "$edge" link "${@:3}" circuit=lan0 in-label=16 out-label=16 tunnel-labels=19
    done
    attach_edges
    start_capture site h2 eth0
    inject e1 wan0 "${whole[@]/#????????????/${MAC[e2:wan0]//:/}}"
    wait_until has_frames site "$2"
    expect 'the inner frames' "$(frames site)" = "$(printf '%s\n' "${inner[@]}")"

    start_capture
    inject h2 eth0 "${inner[@]}"
    wait_until has_frames core "$2" mpls
    stop_capture
    expect "tshark's reading of ours" "$(as_tshark_sees core.pcap | cut -d ' ' -f 2)" = \
        "$(printf '%s\n' "${inner[@]}")"
    expect 'from the control word on' "$(frames core mpls | cut -c 45-)" = \
        "$(printf '%s\n' "${whole[@]}" | cut -c 45-)"
}

check routers_frames_come_out_whole eompls-ldp-fec128.pcap 30 ethernet
check routers_frames_come_out_whole eompls-dot1q.pcap 10 ethernet
check routers_frames_come_out_whole eompls-dot1q.pcap 10 ethernet-vlan vlan=1
