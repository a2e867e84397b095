#!/bin/bash
# Who gets a context, and that nothing takes one from a call or corrupts it.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/machine.sh"

# The CID and destination port of each IPv4 FULL_HEADER, in hexadecimal.
full_headers() {
    pw_frames core 2002 | awk '$1 == 2 { print substr($5, 7, 2) ":" substr($5, 45, 4) }' | xargs
}

# Frames that a veth refused because its peer's ring was full.
overflowed() {
    local name
    for name in h1 e1 core e2; do
        ip -netns $name -statistics -json link show
    done | jq --slurp 'map(.[].stats64.tx.dropped) | add'
}

when_all_are_busy_new_flows_go_uncompressed() {
    static_network crtp -- contexts=2
    start_capture
    start_call first h1 h2 --port 0x4e20 --source-port 10000
    start_call second h1 h2 --port 0x4e22 --source-port 10002
    call h1 h2 --port 0x4e24 --source-port 10004 --packets 30
    expect_intact
    end_call first
    expect_intact
    end_call second
    expect_intact
    stop_capture
    expect 'contexts' "$(full_headers)" = '00:4e20 01:4e22'
    expect 'plain packets' "$(count_frames core udp)" = 30
    expect 'counted' "$(counted e1 no_free_context)" = 30
}

an_idle_context_goes_to_the_next_flow() {
    static_network crtp -- contexts=2 idle-timeout=2
    start_capture
    call h1 h2 --port 0x4e20 --packets 5
    start_call second h1 h2 --port 0x4e22 --source-port 10002
    sleep 2.5
    call h1 h2 --port 0x4e24 --seed 1
    expect_intact
    end_call second
    expect_intact
    stop_capture
    expect 'contexts' "$(full_headers)" = '00:4e20 01:4e22 00:4e24'
}

a_flood_of_one_packet_flows_evicts_no_call() {
    needs bpftool
    static_network ecrtp path="$1" -- contexts=256
    start_call talk h1 h2 --flows 4 --port 30000 --source-port 50000
    local before
    before=$(map_octets e1)
    start_capture
    call h1 h2 --flows 2560 --packets 1 --interval 200000
    expect_intact
    let_call_run talk
    stop_capture
    end_call talk
    expect_intact
    expect 'new FULL_HEADERs for the calls' \
        "$(pw_frames core 2002 | awk '$1 == 2 && substr($5, 45, 4) == "7530"')" = ''
    expect 'plain packets of the calls' "$(count_frames core 'udp port 30000')" = 0
    expect 'flows turned away' "$(counted e1 no_free_context)" = $((2560 - 252))
    expect 'memory in maps' "$before" -gt 0
    expect 'memory in maps afterwards' "$(map_octets e1)" = "$before"
}

# Two CPUs put one flow's packets on the core in any order, so the far edge may refuse some. Each
# packet must arrive exactly or be counted, and the flow must carry on when it is alone again.
# It is IPv6 because a full ring can lose 16 frames, and after that no one can vouch for an IPv4 ID.
two_cpus_never_corrupt_a_context() {
    (($(nproc) >= 2)) || skip 'needs two CPUs'
    QUEUES=2 static_network "$1" path="$2"
    call h1 h2 -6 --packets 10
    call h1 h2 -6 --two-cpus --packets 20000 --interval 5 --silence --linger 500 --port 20002
    echo "${CALL[summary]}"
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'duplicates' "${CALL[duplicate]}" = 0
    expect 'packets delivered' "${CALL[intact]}" -gt 0
    expect 'packets lost' "${CALL[lost]}" -le $(($(dropped e1) + $(dropped e2) + $(overflowed)))
    start_call again h1 h2 -6 --port 20002 --linger 500
    end_call again
    expect 'wrong packets afterwards' "${CALL[wrong]}" = 0
}

decompress_cpus_share_the_flows_and_keep_their_order() {
    (($(nproc) >= 2)) || skip 'needs two CPUs'
    needs nft
    static_network "$1" path=xdp decompress-cpus='0 1' -- contexts=1024
    on e2 nft 'add table ip cpus
        add chain ip cpus seen { type filter hook forward priority 0; }
        add rule ip cpus seen meta l4proto udp meta cpu 0 counter
        add rule ip cpus seen meta l4proto udp meta cpu 1 counter'
    call h1 h2 --flows 300 --packets 10 --interval $((100000 * SLOWDOWN)) --ip-id irregular
    expect_intact
    expect 'packets out of order' "${CALL[reordered]}" = 0
    expect 'packets restored on each CPU' \
        "$(on e2 nft --json list table ip cpus | jq -c '[.. | .counter?.packets // empty]')" = \
        '[1500,1500]'
}

check when_all_are_busy_new_flows_go_uncompressed
check an_idle_context_goes_to_the_next_flow
for path in xdp tc; do
    check a_flood_of_one_packet_flows_evicts_no_call $path
    check two_cpus_never_corrupt_a_context ecrtp $path
done
check two_cpus_never_corrupt_a_context crtp xdp
check decompress_cpus_share_the_flows_and_keep_their_order crtp
check decompress_cpus_share_the_flows_and_keep_their_order ecrtp
