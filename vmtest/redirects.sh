#!/bin/bash
# Redirects that fail. No namespace contains a tracepoint, so this is for virtual machines only.

source "${BASH_SOURCE[0]%/*}/../tests/netns/lib/test.sh"
source "$ROOT/tests/netns/lib/machine.sh"

# The IDs of all the machine's links to tracepoints.
tracepoint_links() {
    bpftool --json link show | jq -c 'map(select(.type == "raw_tracepoint").id)'
}

failures() {
    shown "$1" pseudowires '.node.redirects.failures | map([.to, .error, .packets, .relayed])'
}

# watched_network [NODE-KEY=VALUE]...: the core takes frames straight from XDP, on any kernel.
watched_network() {
    [[ -v IN_VM ]] || skip 'it attaches to the tracepoints of the whole machine: use vmtest/boot'
    topology
    attach_foreign_xdp core west
    attach_foreign_xdp core east
    nodes path=xdp trace-redirects=yes "$@"
    pseudowire voice ecrtp
}

# Every packet of the last call arrived and is counted as carried, or is counted as dropped.
expect_exact_counts() {
    expect 'sent' "$(first e1 '.transmit | [.packets, .dropped.redirect_failed, .octets_before]')" = \
        "[$((CALL['sent'] - $1)),$1,$(first e2 .receive.octets_before)]"
}

# Both edges have the same indexes for their private veths, and watch the same tracepoints.
a_port_that_refuses_frames_is_counted_and_left_with_no_process() {
    local links error=ENXIO
    watched_network
    attach_edges
    expect 'show' "$(hcpw e1 show)" '~' 'redirects: watched'
    links=$(tracepoint_links)
    hcpw e1 attach
    expect 'the links after another attach' "$(tracepoint_links)" = "$links"

    start_call talk h1 h2
    ip -netns core link set west xdp off
    let_call_run talk 40
    end_call talk
    expect 'packets lost' "${CALL[lost]}" '~' '^([1-9]|1[0-6])$'
    expect_exact_counts "${CALL[lost]}"
    [[ $(uname -r) == 6.[12].* ]] || error=EOPNOTSUPP
    expect 'the failures' "$(failures e1)" = "[[\"wan0\",\"$error\",${CALL[lost]},true]]"
    expect "the other edge's failures" "$(failures e2)" = '[]'
    expect 'show' "$(hcpw e1 show)" '~' "${CALL[lost]} failed to wan0, $error: .*now relayed"
    expect 'metrics' "$(hcpw e1 metrics)" '~' \
        "redirects_watched 1.*redirect_errors_total\{to=\"wan0\",error=\"$error\"\} ${CALL[lost]}"

    # With the relay gone too, only the kernel's own path is left.
    ip -netns e1 link set "$(ip -netns e1 link show | grep -om 1 'hcpw-in-[0-9a-f]*')" down
    call h1 h2 --packets 40 --interval $((5000 * SLOWDOWN)) --port 20100
    expect 'packets passed' "$(counted e1 no_redirect)" -ge "${CALL[intact]}"
    expect 'packets that arrived' "${CALL[intact]}" -ge 24

    hcpw e1 detach
    sed -i 's/^trace-redirects = yes/trace-redirects = auto/' e2.conf
    hcpw e2 attach
    expect 'watched in a namespace' "$(shown e2 pseudowires .node.redirects.watched)" = false
    wait_until prints '^\[\]$' tracepoint_links
}

# The agent can foresee what a veth will refuse, so it is stopped meanwhile. This is false if its
# lease lapses before a frame is lost. Starting `ip` takes about that long, so one is kept waiting.
refuse_frames_behind_the_agents_back() {
    wait_until on_path e1 xdp
    kill -STOP "${PID[e1-agent]}"
    echo 'link set west xdp off' >&"$1"
    wait_until prints '^null$' xdp_program core west
    let_call_run talk 20
    attach_foreign_xdp core west
    kill -CONT "${PID[e1-agent]}"
    [[ $(failures e1) != '[]' ]]
}

the_default_path_leaves_xdp_when_a_redirect_fails() {
    local orders reason='^tc: XDP failed to redirect to wan0, (ENXIO|EOPNOTSUPP): '
    watched_network
    nodes trace-redirects=yes
    pseudowire voice ecrtp
    exec {orders}> >(ip -netns core -batch -)
    hcpw e2 attach
    start_agent e1
    wait_until_up e1
    start_call talk h1 h2
    wait_until refuse_frames_behind_the_agents_back "$orders"
    wait_until grep -q 'taking the tc path: XDP failed to redirect' e1-agent.log
    let_call_run talk 100
    end_call talk
    expect 'packets lost' "${CALL[lost]}" '~' '^([1-9]|1[0-6])$'
    expect_exact_counts "${CALL[lost]}"
    expect 'the path' "$(shown e1 pseudowires '.node | "\(.path): \(.path_reason)"')" '~' "$reason"

    on e1 ethtool -K wan0 rxvlan off
    wait_until on_path e1 xdp
    call h1 h2 --port 20100 --packets 20
    expect_intact
}

# The far end of a veth takes frames up to the first that exceeds its MTU, and drops the rest of the
# batch. Two pseudowires share the batches, and each must be charged its own losses.
part_of_a_batch_is_charged_to_its_own_pseudowires() {
    local name options=(--flows 8 --source-port 10000 --payload 500 --linger 200)
    watched_network
    nodes path=xdp trace-redirects=yes
    pseudowire_end e1 long iphc match='udp port 10000' in-label=3001 out-label=3002 \
        tunnel-labels='0 0 0 0'
    pseudowire_end e2 long iphc match='udp port 10000' in-label=3002 out-label=3001
    pseudowire short iphc
    attach_edges
    wait_for_min_wrap
    call h1 h2 "${options[@]}" --packets 10 --interval $((10000 * SLOWDOWN))
    expect_intact
    ip -netns core link set west mtu 524
    # A poll that runs in a thread of its own gathers batches.
    ip netns exec e1 sh -c 'echo 1 > /sys/class/net/lan0/threaded'
    call h1 h2 "${options[@]}" --packets 25 --interval 1
    expect 'the long frames' "$(value e1 long 'transmit | [.packets, .dropped.redirect_failed]')" = '[10,25]'
    expect 'the short frames' "$(value e1 short 'transmit | .packets + .dropped.redirect_failed')" = $((7 * 35))
    for name in long short; do
        expect "$name: carried" "$(value e1 "$name" transmit.packets)" = \
            "$(value e2 "$name" 'receive | .packets + ([.dropped[]] | add)')"
    done
    expect 'the failures' "$(failures e1)" '~' '^\[\["wan0","queue_full",[0-9]+,false\]\]$'
    echo "of 175 short frames, $(value e1 short transmit.dropped.redirect_failed) were dropped"
}

# The CPU is kept from its queue of 2048 frames by a process of real-time priority.
# reserve_for_ordinary_tasks MS: in each second, against real-time ones. Linux 6.12 has a new way.
reserve_for_ordinary_tasks() {
    local server=/sys/kernel/debug/sched/fair_server/cpu1/runtime
    mountpoint -q /sys/kernel/debug || mount -t debugfs none /sys/kernel/debug
    if [[ -e $server ]]; then
        echo $(($1 * 1000000)) > $server
    else
        sysctl -qw kernel.sched_rt_runtime_us=$(($1 ? 1000000 - 1000 * $1 : -1))
    fi
}

a_full_cpu_queue_is_counted() {
    watched_network decompress-cpus=1
    attach_edges
    call h1 h2 --packets 10
    reserve_for_ordinary_tasks 0
    taskset --pid 1 $$ > /dev/null
    # The call is under way first, since opening a socket may wait for the CPU that is hogged.
    start_call talk h1 h2 --port 20100 --interval 500 --linger 1
    spawn hog e2 taskset 2 chrt --fifo 1 bash -c 'while ((SECONDS < 100)); do :; done'
    wait_until prints queue_full failures e2
    stop hog KILL
    reserve_for_ordinary_tasks 50
    end_call talk
    expect 'the failures' "$(failures e2)" '~' '^\[\["cpu 1","queue_full",[0-9]+,false\]\]$'
    wait_until prints "^$(carried e1)\$" first e2 '.receive | .packets + ([.dropped[]] | add)'
}

a_kernel_that_refuses_to_trace_does_not_stop_a_call() {
    watched_network
    mount -t tmpfs none /sys/kernel/btf
    expect_status 0 hcpw e1 attach
    expect 'the notice' "$OUTPUT" '~' 'failed redirects will not be counted'
    expect 'show' "$(hcpw e1 show)" '~' 'redirects: not watched \(the kernel'
    hcpw e2 attach
    call h1 h2 --packets 20
    expect_intact
    expect 'packets compressed' "$(carried e1)" = 20
}

check a_port_that_refuses_frames_is_counted_and_left_with_no_process
check the_default_path_leaves_xdp_when_a_redirect_fails
check part_of_a_batch_is_charged_to_its_own_pseudowires
check a_full_cpu_queue_is_counted
check a_kernel_that_refuses_to_trace_does_not_stop_a_call
