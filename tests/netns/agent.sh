#!/bin/bash
# The agent in service: reloads, deaths and a network that changes under a call.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# Waits until more packets cross e1's pseudowire compressed, and then reach the far host.
let_call_run_compressed() {
    local before
    before=$(value e1 "${2:-voice}" transmit.packets)
    wait_until has_more_than "$((before + 10))" e1 "${2:-voice}" transmit.packets
    let_call_run "$1"
}

has_more_than() {
    (($(value "${@:2}") > $1))
}

# A static and a signalled pseudowire, each with a call of the same name.
two_calls() {
    topology
    nodes
    pseudowire static ecrtp match='udp port 20100'
    pseudowire voice ecrtp pw-id=100 match='udp port 20000'
    start_agent e1 e2
    wait_until_up e1 e2
    start_call static h1 h2 --port 20100 --source-port 10100
    start_call voice h1 h2
}

# expect_undisturbed NAME: it lost nothing, and one context carried the whole of it.
expect_undisturbed() {
    end_call "$1"
    expect_intact
    expect "the packets of $1's context" \
        "$(shown e1 flows ".flows[] | select(.pseudowire == \"$1\") | .packets")" = "${CALL[sent]}"
    expect "$1's uncompressed packets" "$(value e1 "$1" transmit.passed)" = '{}'
}

a_reload_applies_only_the_difference_or_nothing() {
    two_calls
    cp e1.conf e1.before
    pseudowire extra crtp pw-id=200 match='udp port 20200'
    hcpw e1 reload
    kill -HUP "${PID[e2-agent]}"
    wait_until prints '^up' state e2 extra
    wait_until_up e1
    call h1 h2 --port 20200 --source-port 10200
    expect_intact

    cp e1.before e1.conf
    hcpw e1 reload
    expect 'pseudowires' "$(shown e1 pseudowires '[.pseudowires[].name]')" = '["static","voice"]'
    wait_until prints '^no_remote_label' state e2 extra

    refuses_bad_files
    expect_undisturbed static
    expect_undisturbed voice
}

refuses_bad_files() {
    cp e1.conf e1.good
    echo 'colour = blue' >> e1.conf
    kill -HUP "${PID[e1-agent]}"
    wait_until grep 'not reloaded: .*e1.conf:.*colour' e1-agent.log

    # These are well formed, and only the agent can find what is wrong with them.
    sed 's/wan0/wan9/' e1.good > e1.conf
    expect_status 1 hcpw e1 reload
    expect 'the error' "$OUTPUT" '~' wan9
    sed 's/^core.*/&\nuser = root/' e1.good > e1.conf
    expect_status 1 hcpw e1 reload
    expect 'the error' "$OUTPUT" '~' 'must not be'
    cp e1.good e1.conf
    section e1 'peer 192.0.2.2' md5-key-file=/run/work/missing
    expect_status 1 hcpw e1 reload
    expect 'the error' "$OUTPUT" '~' 'missing: No such file'
    cp e1.good e1.conf
}

ldp_starts_moves_and_stops_by_reload() {
    needs socat
    topology
    nodes
    pseudowire static crtp match='udp port 20100'
    cp e1.conf e1.static
    start_agent e1
    wait_until_up e1
    pseudowire voice ecrtp pw-id=100
    start_agent e2

    spawn squatter e1 socat TCP-LISTEN:646,bind=192.0.2.1 -
    wait_until prints :646 on e1 ss -Htln
    expect_status 1 hcpw e1 reload
    expect 'the error' "$OUTPUT" '~' "cannot take LDP's port on 192.0.2.1.*in use"
    stop squatter
    hcpw e1 reload
    wait_until_up e1 e2

    ip -netns e1 address add 192.0.2.9/24 dev wan0
    sed -i 's/192.0.2.1$/192.0.2.9/' e1.conf e2.conf
    hcpw e1 reload
    hcpw e2 reload
    wait_until prints '^active operational' shown e1 ldp '.peers[] | "\(.adjacency.role) \(.state)"'
    wait_until_up e1 e2

    cp e1.static e1.conf
    hcpw e1 reload
    wait_until grep 'session down: received Shutdown' e2-agent.log
    expect 'port 646' "$(on e1 ss -Htuln '( sport = 646 )')" = ''
}

reload_needs_no_agent_for_static_pseudowires() {
    topology
    nodes
    pseudowire voice ecrtp match='udp port 20000'
    expect_status 1 hcpw e1 reload
    expect 'the error' "$OUTPUT" '~' 'not attached'
    attach_edges
    start_call voice h1 h2
    pseudowire_end e1 extra crtp in-label=3001 out-label=3002 match='udp port 20200'
    hcpw e1 reload
    expect 'the new one' "$(state e1 extra)" = up
    expect_undisturbed voice
    expect_status 1 hcpw e1 show ldp
    expect 'the error' "$OUTPUT" '~' 'no agent is running'
}

# a_killed_agent_costs_no_packet EDGE: e1 compresses and is passive; e2 restores and is active.
a_killed_agent_costs_no_packet() {
    local label
    two_calls
    label=$(value "$1" voice in_label)
    stop "$1-agent" KILL
    wait_until prints '^no_agent' state "$1" voice
    wait_until has_more_than 10 e1 voice 'transmit.passed.pseudowire_down // 0'
    wait_until not prints hcpw- on "$1" ss -Htulnp
    start_agent "$1"
    wait_until_up e1 e2
    expect 'its label' "$(value "$1" voice in_label)" != "$label"
    let_call_run_compressed voice
    end_call voice
    expect_intact
    expect_undisturbed static
}

it_heals_when_the_network_changes() {
    signalled_network ecrtp
    start_call talk h1 h2

    ip -netns e2 link set wan0 address 02:00:00:00:0e:02
    wait_until prints 02:00:00:00:0e:02 ip -netns e1 neighbour show 192.0.2.2
    let_call_run_compressed talk

    ip -netns core link set west down
    wait_until prints '^(core_down|no_route)' state e1
    ip -netns core link set west up
    wait_until_up e1 e2
    let_call_run_compressed talk

    ip -netns e1 route add unreachable 192.0.2.2/32
    wait_until prints '^no_route' state e1
    ip -netns e1 route delete unreachable 192.0.2.2/32
    wait_until_up e1 e2

    stop e2-agent
    wait_until prints '^no_ldp_peer' state e1
    let_call_run talk
    start_agent e2
    wait_until_up e1 e2
    let_call_run_compressed talk
    end_call talk
    expect 'wrong packets' "${CALL[wrong]}" = 0
}

# Shaping scripts often begin by deleting an interface's qdiscs.
it_puts_back_filters_that_were_removed() {
    topology
    nodes path=tc
    pseudowire voice ecrtp
    start_agent e1 e2
    wait_until_up e1 e2
    tc -netns e1 filter delete dev wan0 egress
    tc -netns e2 qdisc delete dev wan0 clsact
    wait_until prints hcpw_tc_out tc -netns e1 filter show dev wan0 egress
    wait_until prints hcpw_tc_in tc -netns e2 filter show dev wan0 ingress
    call h1 h2
    expect_intact
    expect 'packets on the pseudowire' "$(first e2 .receive.packets)" = 100
    grep "wan0: hcpw's tc filter has been removed" e2-agent.log
}

children_of() {
    ps --no-headers -o user,comm --ppid "${PID[$1-agent]}" | sort | xargs
}

every_child_follows_a_change_of_user() {
    signalled_network rohc
    sed -i 's/^core.*/&\nuser = daemon/' e1.conf
    hcpw e1 reload
    wait_until prints '^daemon hcpw-ldp daemon hcpw-metrics daemon hcpw-rohc$' children_of e1
    wait_until_up e1 e2
    call h1 h2
    expect_intact
}

# expect_unprivileged PID
expect_unprivileged() {
    expect 'its user' "$(awk '/^[UG]id:/ { print $2, $3, $4, $5 }' "/proc/$1/status" | sort -u)" = \
        '65534 65534 65534 65534'
    expect 'its capabilities' "$(awk '/^Cap/ { print $2 }' "/proc/$1/status" | sort -u)" = \
        0000000000000000
    expect 'its hold on BPF' \
        "$({ ls -l "/proc/$1/fd" && cat "/proc/$1/maps"; } | grep -c inode:bpf)" = 0
}

only_unprivileged_children_face_the_network() {
    signalled_network crtp
    wait_until on e1 curl --silent --fail http://127.0.0.1:9901/metrics
    expect_unprivileged "$(child e1 hcpw-ldp)"
    expect_unprivileged "$(child e1 hcpw-metrics)"
    expect 'who holds the session' "$(on e1 ss -Htnp state established '( sport = 646 )')" '~' \
        '192.0.2.2:[0-9]+ +users:\(\("hcpw-ldp"[^(]*\)\)'
    expect 'who listens for scrapes' "$(on e1 ss -Htlnp '( sport = 9901 )')" '~' \
        '127.0.0.1:9901 .*users:\(\("hcpw-metrics"[^(]*\)\)'

    expect 'the control socket' "$(stat -c '%a %U' /run/hcpw-e1/control)" = '600 root'
    install "$HCPW" /run/hcpw
    expect_status 1 setpriv --reuid=65534 --regid=65534 --clear-groups /run/hcpw -c e1.conf reload
    expect 'the error' "$OUTPUT" '~' 'answers only root'
    expect_status 1 hcpw e1 agent

    # A child that dies is replaced, and the call does not notice.
    start_call voice h1 h2
    kill -KILL "$(child e1 hcpw-ldp)" "$(child e1 hcpw-metrics)"
    wait_until prints '^2$' shown e2 ldp '.peers[0].sessions'
    wait_until on e1 curl --silent --fail http://127.0.0.1:9901/metrics
    let_call_run_compressed voice
    end_call voice
    expect_intact
}

it_tells_the_service_manager() {
    needs socat
    topology
    nodes
    pseudowire voice crtp
    spawn manager e1 socat -u UNIX-RECV:/run/work/notify -
    wait_until test -S notify
    NOTIFY_SOCKET=/run/work/notify start_agent e1
    wait_until grep READY=1 manager.log
    expect 'the pseudowire, once ready' "$(state e1)" = up
    hcpw e1 reload
    kill "${PID[e1-agent]}"
    reap e1-agent
    wait_until prints '^READY=1RELOADING=1READY=1STOPPING=1$' cat manager.log
    expect 'the pseudowire, afterwards' "$(state e1)" = up
}

# An agent that announced what it merely read would wake itself without end.
it_announces_no_change_while_it_watches() {
    signalled_network ecrtp
    spawn monitor e1 tc monitor
    call h1 h2 --packets 100 --interval 20000
    tc -netns e1 qdisc add dev lo root handle 77: pfifo
    wait_until grep 'pfifo 77:' monitor.log
    expect announcements "$(grep -c clsact monitor.log || true)" = 0
}

check a_reload_applies_only_the_difference_or_nothing
check ldp_starts_moves_and_stops_by_reload
check reload_needs_no_agent_for_static_pseudowires
check a_killed_agent_costs_no_packet e1
check a_killed_agent_costs_no_packet e2
check it_heals_when_the_network_changes
check it_puts_back_filters_that_were_removed
check every_child_follows_a_change_of_user
check only_unprivileged_children_face_the_network
check it_tells_the_service_manager
check it_announces_no_change_while_it_watches
