#!/bin/bash
# An E1 for ten minutes, the same under loss and reordering, and a DS3 of cells.
#
#     circuits.sh [e1|damaged|cells]...

source "${BASH_SOURCE[0]%/*}/../netns/lib/network.sh"
source "$ROOT/tests/netns/lib/lines.sh"
enter_sandbox "$@"

use() {
    circuit_nodes
    cable_lines
    line_pseudowire voice "$1" pw-id=$((++SETS)) "${@:2}"
    hcpw e1 reload
    hcpw e2 reload
    wait_until_up e1 e2
}

# The sender is a process on a shared machine, and can stall for longer than the default buffer.
e1() {
    use satop-e1 jitter-buffer=200ms
    stream e1 600000 1000
    echo "An E1 for 600 s, in packets: $STREAM"
}

# One packet in 100 is lost. Three in a row of each 100 take a slow queue, and are overtaken.
damaged() {
    use satop-e1 jitter-buffer=200ms
    lose west 'meta length gt 256 numgen inc mod 100 == 50'
    on core nft add rule netdev west loss meta length gt 256 numgen inc mod 100 lt 3 meta priority set 1:2
    tc -netns core qdisc add dev east root handle 1: htb
    tc -netns core class add dev east parent 1: classid 1:2 htb rate 200kbit burst 100 cburst 100
    start_capture core core east
    stream e1 60000 1000
    stop_capture
    echo "An E1 for 60 s, with loss and $(frames core 'mpls and greater 256' | cut -c 41-44 |
        awk '$1 "" < last && substr(last, 1, 1) substr($1, 1, 1) != "f0" { late++ } { last = $1 "" }
             END { print late + 0 }') packets overtaken: $STREAM"
    tc -netns core qdisc delete dev east root
    heal west
}

ticks() {
    awk '{ print $14 + $15 }' "/proc/$(child "$1" hcpw-rohc)/stat"
}

cells() {
    local before
    use atm-port
    before=("$(ticks e1)" "$(ticks e2)") SECONDS=0
    stream cells 2880000 96000
    echo "96,000 cells a second for $SECONDS s: $STREAM;" \
        "of one CPU, $((($(ticks e1) - before[0]) / 30))% to send and $((($(ticks e2) - before[1]) / 30))% to deliver"
}

SETS=0
line_network
start_agent e1 e2
wait_until hcpw e1 show ldp
wait_until hcpw e2 show ldp
(($#)) || set -- cells damaged e1
for part; do
    "$part"
done
