#!/bin/bash
# What bundles gain and cost, for live G.729 calls between two edges on this machine.
#
#     bundles.sh [gain|shaped|load]...

source "${BASH_SOURCE[0]%/*}/../netns/lib/network.sh"
enter_sandbox "$@"

# use TYPE BUNDLE: `none` for a plain router.
use() {
    nodes path="${PATH_KEY:-auto}"
    [[ $1 == none ]] || pseudowire voice "$1" pw-id=100 bundle="$2" contexts=8192 idle-timeout=1
    hcpw e1 reload
    hcpw e2 reload
    [[ $1 == none ]] || wait_until_up e1 e2
    [[ $2 == off ]] || wait_until_bundling e1 e2
}

# Octets of wire time so far: each frame has 24 of FCS, preamble and gap.
wire_time() {
    on e1 cat /proc/net/dev | awk '$1 == "wan0:" { print $10 + 24 * $11 }'
}

# place CALLS SECONDS [OPTION]...: each set of calls is new to the edges.
place() {
    call h1 h2 --flows "$1" --packets $((50 * $2)) --interval 20000 --seed $((++SETS)) --linger 300 "${@:3}"
}

# Leaves the wire time of one packet in $WIRE. The calls' first second, with its full headers, is left out.
measure() {
    local before arrived
    launch_call call h1 h2 --flows "$1" --packets 200 --interval 20000 --seed $((++SETS)) --latency
    sleep 1
    before=$(wire_time) arrived=$(delivered call)
    sleep 2.5
    WIRE=$(awk "BEGIN { print ($(wire_time) - $before) / ($(delivered call) - $arrived) }")
    read_call call
    expect_intact
}

gain() {
    local calls time
    echo 'Times the calls of plain Ethernet, and the 99th percentile of delay in ms:'
    printf '%-6s %6s %13s %13s %13s %13s\n' type bundle 1 10 50 500
    for time in off 2ms 5ms 10ms 20ms; do
        use ecrtp $time
        printf '%-6s %6s' ecrtp $time
        for calls in 1 10 50 500; do
            measure $calls
            awk "BEGIN { printf \" %6.2f %6.2f\", 98 / $WIRE, ${CALL[p99_ns]} / 1e6 }"
        done
        echo
    done
}

# fits CALLS: true if nothing is lost once the calls are under way, behind a queue of 20 ms.
fits() {
    local drops
    launch_call call h1 h2 --flows "$1" --packets 200 --interval 20000 --seed $((++SETS)) --linger 300
    sleep 0.5
    tc -netns e1 qdisc replace dev wan0 root stab overhead 24 tbf rate 1mbit burst 1600 limit 4100
    sleep 3
    drops=$(tc -netns e1 -json -statistics qdisc show dev wan0 root | jq '.[0].drops')
    tc -netns e1 qdisc delete dev wan0 root
    read_call call
    ((drops == 0))
}

shaped() {
    local setting low high
    echo 'Calls that fit a link shaped to 1 Mbit/s:'
    PATH_KEY=tc
    for setting in 'none off' 'ecrtp off' 'ecrtp 5ms' 'ecrtp 20ms' 'rohc 5ms'; do
        # shellcheck disable=SC2086 # two words
        use $setting
        for ((low = 16, high = 112; high - low > 1; )); do
            if fits $(((low + high) / 2)); then low=$(((low + high) / 2)); else high=$(((low + high) / 2)); fi
        done
        echo "  $setting: $low"
    done
}

ticks_of() {
    awk '{ print $14 + $15 }' "/proc/$(child "$1" hcpw-rohc)/stat"
}

# The phones cannot place 5,000 calls on a small machine, so this gives the cost of a packet. One
# core carries 5,000 calls at 4 us. The worker that splits also runs the kernel's delivery.
load() {
    local before
    use ecrtp 5ms
    before=("$(ticks_of e1)" "$(ticks_of e2)")
    place 1000 10
    expect_intact
    awk "BEGIN { printf \"With 1,000 calls, a worker's microseconds for each packet: %.1f to bundle, %.1f to split\n\",
        $(($(ticks_of e1) - before[0])) / 50, $(($(ticks_of e2) - before[1])) / 50 }"
}

SETS=0
topology
accept_xdp_frames
nodes
start_agent e1 e2
wait_until hcpw e1 show ldp
wait_until hcpw e2 show ldp
(($#)) || set -- gain load shaped
for part; do
    "$part"
done
