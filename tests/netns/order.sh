#!/bin/bash
# One flow whose sender moves between CPUs keeps its order, as it does through a plain router.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# network TYPE PATH QUEUES. The path `firewall` is the default's way through tc, with XDP attached
# but standing aside; while it is on XDP, it is the same as `xdp`.
network() {
    (($(nproc) >= 2)) || skip 'needs two CPUs'
    QUEUES=$3 topology
    accept_xdp_frames
    local edge
    if [[ $2 == firewall ]]; then
        nodes
        for edge in e1 e2; do
            on $edge nft 'table ip t { chain c { type filter hook forward priority 0; counter; }; }'
        done
    else
        nodes path="$2"
    fi
    pseudowire voice "$1"
    start_agent e1 e2
    wait_until_up e1 e2
    wait_until on_path e1 "${2/firewall/tc}"
    call h1 h2 --packets 1 --port 20010
}

expect_in_order() {
    expect_intact
    expect 'packets out of order' "${CALL[reordered]}" = 0
}

a_moving_sender_keeps_its_order() {
    network "$@"
    call h1 h2 --packets 1000 --interval 50 --migrate 8
    expect_in_order
    call h1 h2 --packets 200 --interval 50 --migrate 1 --socket --port 20002
    expect_in_order
    expect 'packets compressed' "$(carried e1)" -ge 1200
}

# Were the flow split between two workers' queues, each would now send its half in one burst.
# EDGE PATH QUEUES
a_backlog_for_rohc_keeps_its_order() {
    network rohc "${@:2}"
    local workers before
    workers=$(child "$1" hcpw-rohc)
    before=$(sent_by h1)
    kill -STOP "$workers"
    launch_call call h1 h2 --packets 100 --interval 50 --migrate 1
    wait_until has_sent h1 $((before + 100))
    kill -CONT "$workers"
    read_call call
    expect_in_order
    expect 'packets compressed' "$(carried e1)" -ge 100
}

for path in xdp tc firewall; do
    check a_moving_sender_keeps_its_order ecrtp $path 2
    check a_moving_sender_keeps_its_order rohc $path 1
    check a_backlog_for_rohc_keeps_its_order e1 $path 2
    check a_backlog_for_rohc_keeps_its_order e2 $path 2
done
