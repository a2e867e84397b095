#!/bin/bash
# What a veth can show of the ways in which drivers differ.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/machine.sh"

hooks_of() {
    shown "$1" pseudowires '.node.interfaces | map(.hook) | unique | join(" ")'
}

jumbo_mtus() {
    local end
    core_mtu 9100
    for end in h1:eth0 e1:lan0 e2:lan0 h2:eth0; do
        ip -netns "${end%:*}" link set "${end#*:}" mtu 9000
    done
}

# The kernel redirects frames of several buffers from Linux 6.3 on.
jumbo_hook() {
    if printf '%s\n' 6.3 "$(uname -r)" | sort --version-sort --check=quiet; then
        echo xdp-native
    else
        echo xdp-generic
    fi
}

expect_jumbo_packets_compressed() {
    call h1 h2 --payload 8000 --packets 20
    expect_intact
    expect 'packets compressed' "$(carried e1)" = 20
}

jumbo_ports_get_the_fastest_mode_that_works() {
    topology
    accept_xdp_frames
    jumbo_mtus
    nodes path=xdp
    pseudowire voice ecrtp
    attach_edges
    expect 'the hooks' "$(hooks_of e1)" = "$(jumbo_hook)"
    expect_jumbo_packets_compressed
}

the_agent_follows_an_mtu_that_rises() {
    topology
    nodes path=xdp
    pseudowire voice ecrtp
    start_agent e1 e2
    wait_until_up e1 e2
    jumbo_mtus
    wait_until prints "^$(jumbo_hook)\$" hooks_of e1
    wait_until prints "^$(jumbo_hook)\$" hooks_of e2
    hcpw e1 reload
    expect_jumbo_packets_compressed
}

# No link event reaches the edge, for the change is made to the far end of its veth.
the_agent_stops_redirecting_to_a_port_that_stops_taking_frames() {
    local before
    topology
    accept_xdp_frames
    nodes path=xdp
    pseudowire voice ecrtp
    start_agent e1 e2
    wait_until_up e1 e2
    start_call talk h1 h2
    before=$(relayed e1)
    let_call_run talk 50
    expect 'frames relayed' "$(relayed e1)" -lt $((before + 10))
    on core ethtool -K west gro off
    let_call_run talk 100
    end_call talk
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'packets lost, of 200 a second' "${CALL[lost]}" -le 200
    expect 'frames relayed' "$(relayed e1)" -gt $((before + 50))

    on core ethtool -K west gro on
    # shellcheck disable=SC2317 # wait_until calls it
    sends_directly() {
        before=$(relayed e1)
        call h1 h2 --packets 10
        expect_intact
        (($(relayed e1) == before))
    }
    wait_until sends_directly
}

# Without a socket on a new queue, its packets would go uncompressed.
rohc_follows_a_port_that_gains_channels() {
    QUEUES=4 topology
    on h1 ethtool -L eth0 tx 1
    on e1 ethtool -L lan0 rx 1
    nodes path=xdp
    pseudowire voice rohc
    start_agent e1 e2
    wait_until_up e1 e2
    on e1 ethtool -L lan0 rx 4
    on h1 ethtool -L eth0 tx 4
    # shellcheck disable=SC2317 # wait_until calls it
    compresses_every_flow() {
        local before
        before=$(carried e1)
        call h1 h2 --socket --flows 16 --packets 5
        (($(carried e1) == before + 80))
    }
    wait_until compresses_every_flow
}

# A veth has no zero-copy mode, so only the request can be seen.
rohc_sockets_never_ask_for_zero_copy() {
    needs strace
    topology
    nodes path=xdp
    pseudowire voice rohc
    spawn traced e1 strace -f --seccomp-bpf -qq -o trace -e trace=bind "$HCPW" -c e1.conf agent
    wait_until all_are_up e1
    expect 'sockets' "$(grep -c 'AF_XDP' trace)" -ge 3
    expect 'those that may not copy' "$(grep AF_XDP trace | grep -vc XDP_COPY || true)" = 0
}

# Tracepoints are the whole machine's. vmtest/redirects.sh tests what they report.
a_namespace_leaves_the_tracepoints_alone() {
    static_network ecrtp path=xdp
    expect 'show' "$(hcpw e1 show)" '~' 'redirects: not watched \(.*trace-redirects = yes\)'
    expect 'metrics' "$(hcpw e1 metrics)" '~' 'hcpw_node_redirects_watched 0'
    expect 'pinned links' "$(find /run/hcpw-e1 -name 'link*')" = ''
}

check jumbo_ports_get_the_fastest_mode_that_works
check the_agent_follows_an_mtu_that_rises
check the_agent_stops_redirecting_to_a_port_that_stops_taking_frames
check rohc_follows_a_port_that_gains_channels
check rohc_sockets_never_ask_for_zero_copy
check a_namespace_leaves_the_tracepoints_alone
