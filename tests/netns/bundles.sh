#!/bin/bash
# Many calls' packets in one frame.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# bundled_network TYPE PATH [PSEUDOWIRE-KEY=VALUE]...
bundled_network() {
    topology
    nodes path="$2"
    pseudowire voice "$1" "${@:3}"
    start_agent e1 e2
    wait_until_up e1 e2
    wait_until_bundling e1 e2
}

expect_in_order() {
    expect 'the calls' "${CALL[summary]}" '~' '^sent=[1-9][0-9]* .* lost=0 wrong=0 duplicate=0 reordered=0 '
}

# Hundredths of plain Ethernet's calls. Each frame takes 24 octets of FCS, preamble and gap, and a
# plain G.729 packet 98 in all.
gain() {
    frames core "ether src ${MAC[e1:wan0]}" | awk -v packets="$1" '
        { size = length($0) / 2; octets += (size < 60 ? 60 : size) + 24 }
        END { print int(100 * 98 * packets / octets) }'
}

# fifty_calls_take_a_third_of_the_link TYPE PATH LEAST-GAIN [KEY=VALUE]...
fifty_calls_take_a_third_of_the_link() {
    bundled_network "$1" "$2" bundle=5ms "${@:4}"
    start_capture
    call h1 h2 --flows 50 --packets 200 --interval 20000
    stop_capture
    expect_in_order
    echo "gain: $(gain 10000)"
    expect gain "$(gain 10000)" -ge "$3"
    expect 'packets counted' "$(first e1 .bundles.packets_sent) $(first e2 .receive.packets)" = '10000 10000'
    expect metrics "$(hcpw e1 metrics)" '~' 'hcpw_bundle_wait_seconds_count\{pseudowire="voice"\} 10000'
}

a_lone_packet_has_the_ordinary_format() {
    bundled_network ecrtp auto bundle=1ms
    start_capture
    call h1 h2 --packets 10 --interval 40000
    stop_capture
    expect_in_order
    expect lengths "$(pw_column length core 2002)" = '62x3 36x3 26x4'
}

classes_are_not_mixed() {
    bundled_network ecrtp auto bundle=20ms
    start_capture
    start_call voice h1 h2 --tos 0xb8
    start_call video h1 h2 --tos 0x88 --port 20100 --source-port 10100
    let_call_run video 100
    end_call voice
    expect_in_order
    end_call video
    expect_in_order
    stop_capture
    # Each bundle holds one call, with the CID that follows the first subframe's header.
    expect 'EXP and CIDs' "$(pw_frames core 2002 | awk '$1 == 15 && $5 ~ /^9969/ && length($5) >= 102 {
        print substr($4, 6, 1), substr($5, 5, 2), substr($5, 55, 2) }' | sort -u | xargs)" = '9 01 01 b 00 00'
}

# Packets of one flow: some share a bundle, and some leave no room for another.
large_packets_keep_their_place() {
    bundled_network "$1" "$2" bundle=20ms
    call h1 h2 --packets 300 --interval 2000 --payload-extra 1400
    expect_in_order
}

a_peer_that_takes_none_gets_none() {
    topology
    nodes
    pseudowire_end e1 voice ecrtp pw-id=100 bundle=5ms
    pseudowire_end e2 voice ecrtp pw-id=100
    start_agent e1 e2
    wait_until_up e1 e2
    start_capture
    call h1 h2 --flows 10
    stop_capture
    expect_in_order
    expect frames "$(pw_frames core 983040 | awk '$1 != 15' | wc -l)" = 1000
    expect show "$(hcpw e1 show)" '~' 'bundles: off \(the peer does not signal that it takes them\)'
}

# calls_outlive_either_agent EDGE SIGNAL PATH: at worst, for the 0.3 s of its lease and a bundle.
calls_outlive_either_agent() {
    local before
    bundled_network ecrtp "$3" bundle=10ms
    start_call talk h1 h2 --flows 10
    kill -"$2" "$(child "$1" hcpw-rohc)" "${PID[$1-agent]}"
    let_call_run talk 200
    before=$(first e2 '[.bundles.received, .receive.packets]')
    let_call_run talk 500
    end_call talk
    expect 'the calls' "${CALL[summary]}" '~' ' wrong=0 duplicate=0 .* final_gap=0'
    expect 'packets lost by one call' "${CALL[worst_flow]}" -le 80
    expect 'more bundles, and more packets' "$(first e2 "[.bundles.received > ${before}[0],
        .receive.packets > ${before}[1]]")" = "[$([[ $1 == e2 ]] && echo true || echo false),true]"
}

# With an agent the slow path splits it, and with none tc does.
nothing_after_a_fault_is_delivered() {
    local head packet=() number
    topology
    nodes
    pseudowire voice crtp bundle=5ms
    if [[ $1 == agent ]]; then start_agent e2 && wait_until_bundling e2; else hcpw e2 attach; fi
    on e2 ping -qc1 "${IPV4[h2]}" > /dev/null
    head=$(ethernet e1:wan0 e2:wan0 8847)$(label 2002 1)0f00
    for number in 1 2 3; do
        packet[number]=$(full_header $number "$(ipv4_udp "${IPV4[h1]}" "${IPV4[h2]}" 64 $number 20000 abcd)")
        packet[number]=${packet[number]:4}
    done
    start_capture far h2 eth0
    inject e1 wan0 "${head}9f61${packet[1]}1e${packet[2]}401e${packet[3]}" \
        "${head}9f61${packet[1]}9f21${packet[2]}9f61${packet[3]}" \
        "${head}a00061${packet[1]}00${packet[2]}1e${packet[3]}" \
        "${head}9f61${packet[1]}1e${packet[2]}1f${packet[3]}" \
        "${head}1e${packet[1]}9f61${packet[2]}"
    wait_until prints '^\[7,4\]$' first e2 '[.receive.packets, .receive.dropped.bad_bundle]'
    wait_until prints '^7$' count_frames far udp
    expect 'source ports' "$(frames far udp | cut -c 72 | xargs)" = '1 2 3 1 1 1 2'
}

calls_survive_lost_bundles() {
    bundled_network "$1" auto bundle=20ms
    start_call talk h1 h2 --flows 5
    let_call_run talk 300
    lose west '@nh,32,8 == 0x0f numgen inc mod 10 == 0'
    let_call_run talk 1000
    heal west
    let_call_run talk 100
    end_call talk
    expect 'the calls' "${CALL[summary]}" '~' ' lost=[1-9][0-9]* wrong=0 duplicate=0 reordered=0 .* final_gap=0'
    expect 'packets dropped at the far end' "$(dropped e2)" = 0
}

check fifty_calls_take_a_third_of_the_link ecrtp auto 280 pw-id=100
check fifty_calls_take_a_third_of_the_link ecrtp tc 280
check fifty_calls_take_a_third_of_the_link crtp xdp 280
check fifty_calls_take_a_third_of_the_link rohc auto 250 pw-id=100 transport=udp
check fifty_calls_take_a_third_of_the_link ecrtp tc 250 transport=udp
check a_lone_packet_has_the_ordinary_format
check classes_are_not_mixed
check large_packets_keep_their_place ecrtp xdp
check large_packets_keep_their_place rohc tc
check a_peer_that_takes_none_gets_none
check calls_outlive_either_agent e1 KILL auto
check calls_outlive_either_agent e2 KILL auto
check calls_outlive_either_agent e2 KILL xdp
check calls_outlive_either_agent e1 STOP auto
check nothing_after_a_fault_is_delivered agent
check nothing_after_a_fault_is_delivered none
check calls_survive_lost_bundles ecrtp
check calls_survive_lost_bundles rohc
