#!/bin/bash
# Attaching again while calls run, being killed half-way, and large tables.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/machine.sh"

LINGER=()

# CRTP has no tolerance of loss, so any slip in a context shows.
calls_are_running() {
    static_network crtp "$@" -- match='udp port 10000-19999'
    start_call talk h1 h2 --flows 4 --interval $((20000 * SLOWDOWN)) --ip-id irregular \
        "${LINGER[@]}"
}

# Each of the four flows has had one context from its first packet to its last.
expect_calls_undisturbed() {
    let_call_run talk
    end_call talk
    expect_intact
    expect 'sent' "$(first e1 '.transmit | [.packets, .repairs]')" = "[${CALL[sent]},0]"
    expect 'received' "$(first e2 '.receive | [.packets, .repairs]')" = "[${CALL[sent]},0]"
    expect "the contexts' own counts" "$(shown e1 flows '.flows | map(.packets) | add')" = "${CALL[sent]}"
    expect 'flows' "$(shown e1 flows '.flows | map(.cid)')" = '[0,1,2,3]'
}

programs_on() {
    xdp_program "$1" wan0
    tc -netns "$1" filter show dev wan0 ingress
}

# Many drivers reset the card when its program is replaced.
unchanged_programs_stay() {
    local before
    calls_are_running path="$1"
    before=$(programs_on e1)
    attach_edges
    expect 'the programs after attach' "$(programs_on e1)" = "$before"
    namespace spare
    cable e1:lan1 spare:eth0
    sed -i 's/^access = lan0/& lan1/' e1.conf
    hcpw e1 attach
    expect 'the programs beside a new port' "$(programs_on e1)" = "$before"
    expect_calls_undisturbed
}

the_agent_keeps_its_programs_over_a_reload_and_a_restart() {
    local before
    signalled_network "$1"
    before=$(programs_on e1)
    pseudowire_end e1 other "$1" in-label=3001 out-label=3002 contexts=16
    hcpw e1 reload
    expect 'the programs after a reload' "$(programs_on e1)" = "$before"
    kill "${PID[e1-agent]}"
    reap e1-agent
    start_agent e1
    wait_until_up e1 e2
    expect 'the programs after a restart' "$(programs_on e1)" = "$before"
}

# Prints the path of a copy of hcpw whose BPF object differs, in its compiler's name.
another_build() {
    sed 's/clang version/CLANG version/' "$HCPW" > other-hcpw
    chmod +x other-hcpw
    echo "$WORK/other-hcpw"
}

new_programs_take_over_without_loss() {
    local before build
    calls_are_running path="$1"
    for build in "$(another_build)" "$HCPW"; do
        before=$(programs_on e1)
        HCPW=$build attach_edges
        expect 'the programs' "$(programs_on e1)" != "$before"
    done
    expect_calls_undisturbed
}

# many EDGE COUNT [KEY=VALUE]...: pseudowire N carries port 20000 + 2N from source port 30000.
many() {
    local far=${FAR[$1]} i
    for ((i = 1; i <= $2; i++)); do
        printf '%s\n' "[pseudowire p$i]" 'type = ecrtp' "peer = ${IPV4[$far]}" \
            "match = udp to ${SITE4[$far]} port $((20000 + 2 * i))" \
            "in-label = $((IN_LABEL[$1] * 100 + i * 2))" \
            "out-label = $((IN_LABEL[${FAR[$1]}] * 100 + i * 2))" "${@:3}"
    done >> "$1.conf"
}

# Every map that can be is replaced, and the last pseudowire's contexts lie in an extent.
maps_grow_under_running_calls() {
    local edge
    calls_are_running
    for edge in e1 e2; do
        many "$edge" 100 'contexts = 300'
    done
    attach_edges
    expect_calls_undisturbed
    call h1 h2 --port 20200 --source-port 30000 --packets 20
    expect_intact
    expect 'its flow' "$(shown e2 flows '.flows[-1] | [.pseudowire, .packets]')" = '["p100",20]'
}

an_unknown_layout_is_rebuilt() {
    local value LINGER=(--linger 100)
    calls_are_running
    # The layout's version opens the `node` map.
    read -ra value <<< "$(bpftool --json map dump pinned /run/hcpw-e2/bpf/node | jq -j '.[0].value[] + " "')"
    bpftool map update pinned /run/hcpw-e2/bpf/node key 0 0 0 0 value 0xff 0xff "${value[@]:2}"
    expect_status 1 hcpw e2 show
    expect 'show' "$OUTPUT" '~' "another build's maps"
    expect_status 0 hcpw e2 attach
    expect 'attach' "$OUTPUT" '~' 'layout that this build does not know'
    let_call_run talk 40
    end_call talk
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'contexts restored' "$(first e2 '.receive | [.contexts_in_use, .repairs >= 4]')" = '[4,true]'
}

CHANGES=mknodat,mount,sendto,rename,membarrier

# traced_attach OPTION: runs e1's attach under strace.
traced_attach() {
    on e1 strace -qqq -o trace -e trace="$CHANGES" "$1" "$HCPW" -c e1.conf attach
}

# find_steps STRIDE: attaches, and sets STEPS to strace's options for a kill at each system call that
# changes the machine. It takes one in STRIDE, or all of them with KILL_EVERY=1.
find_steps() {
    needs strace
    traced_attach --no-abbrev
    mapfile -t STEPS < <(awk -F '(' -v stride="${KILL_EVERY:-$1}" '
        { count[$1]++ }
        $1 == "sendto" && !/RTM_(NEW|SET|DEL)/ || $1 == "rename" && count[$1] > 2 { next }
        step++ % stride == 0 { print "--inject=" $1 ":signal=KILL:when=" count[$1] }' trace)
    expect 'steps' "${#STEPS[@]}" -ge 2
}

# A neighbour that is already known makes each run take the same steps.
know_the_next_hop() {
    ip -netns e1 neighbour replace "${IPV4[e2]}" dev wan0 lladdr "${MAC[e2:wan0]}" nud stale
}

a_kill_at_any_step_is_cleaned_up() {
    local clean step
    topology
    nodes path="$1"
    pseudowire voice ecrtp
    know_the_next_hop
    clean=$(machine e1)
    find_steps 5
    hcpw e1 detach
    for step in "${STEPS[@]}"; do
        expect_status 137 traced_attach "$step"
        # Either `show` says that it is not attached, or every hook is there.
        if hcpw e1 show &> /dev/null; then
            expect "the hooks after $step" "$(programs_on e1)" '~' '^[0-9]|hcpw_tc_in'
        fi
        if [[ $2 == attach ]]; then
            hcpw e1 attach
            expect "after $step" "$(first e1 .state)" = up
        fi
        hcpw e1 detach
        expect "after $step" "$(machine e1)" = "$clean"
    done
}

# Each attach brings another build and changes another pseudowire's type, so it has programs to swap
# and contexts to take out and put in.
a_kill_in_an_upgrade_costs_no_packet() {
    local step types=(crtp iphc) round=0 other
    other=$(another_build)
    calls_are_running
    cp e1.conf base.conf
    pseudowire_end e1 other ecrtp in-label=3001 out-label=3002
    hcpw e1 attach
    sed -i 's/^type = ecrtp/type = iphc/' e1.conf
    HCPW=$other find_steps 3
    hcpw e1 attach
    for step in "${STEPS[@]}"; do
        cp base.conf e1.conf
        pseudowire_end e1 other "${types[round++ % 2]}" in-label=3001 out-label=3002
        HCPW=$other expect_status 137 traced_attach "$step"
        hcpw e1 attach
    done
    expect_calls_undisturbed
}

a_thousand_pseudowires() {
    topology
    nodes
    many e1 1000 'contexts = 16'
    many e2 1000 'contexts = 16'
    attach_edges
    expect 'up' "$(shown e1 pseudowires '.pseudowires | map(select(.state == "up")) | length')" = 1000
    local i
    for i in 1 500 1000; do
        call h1 h2 --port $((20000 + 2 * i)) --source-port 30000
        expect_intact
    done
    expect 'those in use, each with CID 0' "$(shown e2 flows '.flows | map([.pseudowire, .cid])')" = \
        '[["p1",0],["p500",0],["p1000",0]]'
}

every_one_of_65536_contexts_is_used() {
    topology
    accept_xdp_frames
    nodes
    pseudowire voice crtp contexts=65536 idle-timeout=3600
    attach_edges
    expect 'octets of maps for each context at each end' $(($(map_octets e1) / 65536 / 2)) -le 512
    call h1 h2 --flows 65537 --packets 3 --interval $((1000000 * SLOWDOWN))
    expect_intact
    expect 'sent' "$(first e1 '.transmit | [.packets, .contexts_in_use, .passed.no_free_context]')" = \
        "[$((3 * 65536)),65536,3]"
    expect 'contexts at the far end' "$(first e2 .receive.contexts_in_use)" = 65536
}

check unchanged_programs_stay xdp
check unchanged_programs_stay tc
check the_agent_keeps_its_programs_over_a_reload_and_a_restart ecrtp
check the_agent_keeps_its_programs_over_a_reload_and_a_restart rohc
check new_programs_take_over_without_loss xdp
check new_programs_take_over_without_loss tc
check maps_grow_under_running_calls
check an_unknown_layout_is_rebuilt
check a_kill_at_any_step_is_cleaned_up xdp detach
check a_kill_at_any_step_is_cleaned_up tc attach
check a_kill_in_an_upgrade_costs_no_packet
check a_thousand_pseudowires
check every_one_of_65536_contexts_is_used
