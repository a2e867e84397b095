#!/bin/bash
# The end-to-end benchmark: G.729 calls with irregular IP IDs through two edges, back to back.
#
#   h1 ---- e1 ======== e2 ---- h2
#
#     run [rate] [cores] [shaping]
#
# A veth does its work on the CPU that sends, so a rate is that of the whole chain: the generator,
# both edges and the receiver. The configurations take turns, and each figure is the median of
# ROUNDS. A round in which any packet does not arrive intact is an error, and so is one in which
# packets go uncompressed.

source "${BASH_SOURCE[0]%/*}/../netns/lib/network.sh"
source "$ROOT/tests/netns/lib/shaper.sh"

ROUNDS=${ROUNDS:-7}
FLOWS=1000
PACKETS=${PACKETS:-500} # in each flow
CALLS=(--ip-id irregular)

# The receiver takes frames straight from XDP, as a NIC would.
back_to_back() {
    namespace h1 h2
    router e1 e2
    QUEUES=2 cable h1:eth0 e1:lan0
    QUEUES=2 cable e1:wan0 e2:wan0
    QUEUES=2 cable e2:lan0 h2:eth0
    site h1
    site h2
    uplink e1
    uplink e2
    on h1 ethtool -K eth0 tso off
    on h2 ethtool -K eth0 gro on
    wait_until on h1 ping -qc1 -W1 "${IPV4[h2]}"
}

# start_edges plain|unmatched|xdp|tc|rohc [NODE-KEY=VALUE]...
# With `unmatched`, the kernel forwards every packet, after the XDP programs have passed it.
start_edges() {
    case $1 in
    unmatched)
        nodes path=xdp
        pseudowire voice ecrtp match='udp to 192.0.2.200/32'
        attach_edges
        ;;
    xdp | tc)
        nodes path="$1" "${@:2}"
        pseudowire voice ecrtp contexts=4096
        attach_edges
        ;;
    rohc)
        nodes path=xdp "${@:2}"
        pseudowire voice rohc contexts=4096
        start_agent e1 e2
        wait_until_up e1 e2
        ;;
    esac
}

stop_edges() {
    local edge
    for edge in e1 e2; do
        [[ $1 != rohc ]] || stop $edge-agent
        [[ $1 == plain ]] || hcpw $edge detach
    done
}

# expect_compressed NAME CARRIED-BEFORE: all of the last call, but for the few packets that may find
# another CPU claiming a context.
expect_compressed() {
    local busy
    busy=$(counted e1 context_busy)
    expect "packets passed as context_busy with $1" "$busy" -le $((CALL[sent] / 10000))
    expect "packets compressed with $1" $(($(carried e1) - $2)) = $((CALL[sent] - busy))
}

# measure_rate NAME CONFIGURATION [OPTION]: adds to NAME.rate and NAME.cost. The packets are addressed
# to no one, so that h2 spends no more time on them once the traffic tool has a copy.
measure_rate() {
    local before
    [[ $2 == plain ]] || before=$(carried e1)
    ip -netns e2 neighbour replace "${IPV4[h2]}" dev lan0 lladdr 02:00:00:00:00:ee
    MODE=rate call h1 h2 "${CALLS[@]}" --flows $FLOWS --packets "$PACKETS" "${@:3}"
    expect "packets that the receiver's own ring refused with $1" "${CALL[unseen]}" -le 100
    expect "packets intact with $1" "${CALL[intact]}" = $((CALL[sent] - CALL[unseen]))
    [[ $2 == @(plain|unmatched) ]] || expect_compressed "$1" "$before"
    echo "${CALL[per_second]}" >> "$1.rate"
    echo "${CALL[per_cpu_second]}" >> "$1.cost"
    ip -netns e2 neighbour replace "${IPV4[h2]}" dev lan0 lladdr "${MAC[h2:eth0]}"
}

# The same with a kernel thread polling e1's access port, so that the edges work in batches as they
# would behind a NIC, and on another CPU than the generator. A veth polls only with GRO or XDP, and
# then only what a peer without TSO sends.
measure_batched_rate() {
    on e1 ethtool -K lan0 gro on
    ip netns exec e1 sh -c 'echo 1 > /sys/class/net/lan0/threaded'
    measure_rate "$1-batched" "$1" --port 20010
    ip netns exec e1 sh -c 'echo 0 > /sys/class/net/lan0/threaded'
    on e1 ethtool -K lan0 gro off
}

# A hundred calls at their real pace, from the sender's system call to the receiver's interface.
measure_latency() {
    call h1 h2 "${CALLS[@]}" --flows 100 --packets 50 --interval 20000 --port 30000 --latency
    expect_intact
    echo "${CALL[median_ns]}" >> "$1.median"
    echo "${CALL[p99_ns]}" >> "$1.p99"
}

median() {
    sort --numeric-sort "$1" | awk '{ value[NR] = $1 } END { print value[int((NR + 1) / 2)] }'
}

# heading TITLE BASELINE
heading() {
    printf '\n%-44s %10s %9s %15s %9s\n' "$1" Packets/s "x $2" 'per CPU second' "x $2"
}

# row TITLE NAME BASELINE
row() {
    awk -v title="$1" -v rate="$(median "$2.rate")" -v base="$(median "$3.rate")" \
        -v cost="$(median "$2.cost")" -v base_cost="$(median "$3.cost")" \
        'BEGIN { printf "%-44s %10d %9.2f %15d %9.2f\n", title, rate, rate / base, cost, cost / base_cost }'
}

rate() {
    local round name names=(plain unmatched xdp tc rohc)
    for ((round = 0; round < ROUNDS; round++)); do
        for name in "${names[@]}"; do
            start_edges "$name"
            measure_rate "$name" "$name"
            measure_batched_rate "$name"
            measure_latency "$name"
            stop_edges "$name"
        done
    done
    heading 'On the CPU that sends' plain
    for name in "${names[@]}"; do
        row "$name" "$name" plain
    done
    heading 'In batches, on a CPU of their own' plain
    for name in "${names[@]}"; do
        row "$name" "$name-batched" plain-batched
    done
    printf '\n%-24s %9s %9s %9s %9s\n' 'Latency, microseconds' Median added 99th added
    for name in "${names[@]}"; do
        echo "$name" "$(median "$name.median")" "$(median "$name.p99")"
    done | awk 'NR == 1 { median = $2; tail = $3 }
        { printf "%-24s %9.1f %+9.1f %9.1f %+9.1f\n", $1,
            $2 / 1000, ($2 - median) / 1000, $3 / 1000, ($3 - tail) / 1000 }'
}

# measure_cores NAME DECOMPRESS-CPUS [OPTION]
measure_cores() {
    start_edges xdp ${2:+"decompress-cpus=$2"}
    measure_rate "$1" xdp "${@:3}"
    stop_edges xdp
}

cores() {
    local round
    for ((round = 0; round < ROUNDS; round++)); do
        measure_cores one ''
        measure_cores two '' --two-cpus
        measure_cores spread-one 0
        measure_cores spread-queue '0 1'
        measure_cores spread-two '0 1' --two-cpus
    done
    heading 'XDP on more cores' one
    row 'one CPU' one one
    row 'two CPUs, a queue each' two one
    row 'decompress-cpus = 0, sent from CPU 0' spread-one spread-one
    row 'decompress-cpus = 0 1, sent from CPU 0' spread-queue spread-one
    row 'decompress-cpus = 0 1, sent from both' spread-two spread-one
}

# The most calls that lose nothing in ten seconds behind 1 Mbit/s and a queue of 100 packets.
calls_that_fit() {
    local fit=0 too_many=64 flows
    start_edges "$1"
    while ((flows = (fit + too_many) / 2, flows > fit)); do
        shape 1mbit 1600 100
        call h1 h2 --flows $flows --packets 500 --interval 20000 --linger 200 \
            --port $((20000 + 2 * flows))
        if ((CALL[lost] == 0)); then fit=$flows; else too_many=$flows; fi
    done
    printf '%-44s %10d\n' "$1" $fit
    tc -netns e1 qdisc delete dev wan0 root
    on e1 nft delete table inet qos
    stop_edges "$1"
}

shaping() {
    printf '\n%-44s %10s\n' 'G.729 calls within a 1 Mbit/s HTB class' Calls
    calls_that_fit plain
    calls_that_fit tc
}

enter_sandbox "$@"
(($#)) || set -- rate cores shaping
echo "Linux $(uname -r), $(nproc) CPUs,$(sed -n 's/^model name.*://p;T;q' /proc/cpuinfo)"
back_to_back
for part; do
    [[ $part == @(rate|cores|shaping) ]] || fail "usage: run [rate] [cores] [shaping]"
    "$part"
done
