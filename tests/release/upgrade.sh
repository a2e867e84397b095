#!/bin/bash
# The released edges are upgraded one after the other, under two-way calls on every pseudowire.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/netns/lib/machine.sh"
source "$ROOT/tests/release/lib/edges.sh"

MOST_LOST=10

# All that `detach` must put back.
footprint() {
    local device
    machine "$1"
    for device in lan0 lan1 wan0; do
        tc -netns "$1" filter show dev "$device" ingress
        on "$1" ethtool --show-features "$device"
    done
    ip -netns "$1" -4 route show table all
    ip -netns "$1" rule show
    on "$1" nft list ruleset
}

# Adds the IDs of the edge's maps to the file `maps`. Any program that is left would hold some.
note_maps() {
    local pin
    for pin in "/run/hcpw-$1"/bpf/*; do
        [[ $pin == *.debug ]] || bpftool --json map show pinned "$pin"
    done | jq .id >> maps
}

maps_are_freed() {
    ! bpftool --json map show 2> /dev/null | jq '.[].id' | grep -xFf maps
}

# observe EDGE NAME: writes what the edge tells a script to NAME.fields, .series and .counters.
observe() {
    local topic topics=(pseudowires flows)
    [[ ! -v PID[$1-agent] ]] || topics+=(ldp)
    for topic in "${topics[@]}"; do
        hcpw "$1" show "$topic" --json | json_fields
    done > "$2.all"
    # These objects have a member for each reason or packet type that has been seen.
    grep -vE '\.(passed|dropped|consumed|types)\.|\.last_' "$2.all" > "$2.fields"
    hcpw "$1" metrics > "$2.metrics"
    sed '/^# HELP/d; /^#/!s/ [^ ]*$//' "$2.metrics" > "$2.series"
    # A session's counts belong to the agent's process, and the rest to the pinned maps.
    awk '/^hcpw_[a-z_]*_total/ && !/^hcpw_ldp_/' "$2.metrics" > "$2.counters"
}

# expect_same_view EDGE: it shows all that `before` did, and no counter has gone back.
expect_same_view() {
    observe "$1" after
    expect_kept 'JSON fields' before.fields after.fields
    expect_kept 'metrics' before.series after.series
    expect 'counters that went back' "$(awk 'NR == FNR { was[$1] = $2; next }
        $2 < was[$1] { print $0, "was", was[$1] }' before.counters after.counters)" = ''
}

# start EDGE attach|agent
start() {
    if [[ $2 == attach ]]; then
        hcpw "$1" attach
    else
        : > "$1-agent.log"
        run_agent "$1"
        wait_until grep 'agent ready' "$1-agent.log"
    fi
}

stop_agent() {
    [[ ! -v PID[$1-agent] ]] || stop "$1-agent"
    unset "PID[$1-agent]"
}

# released_network attach|agent static|signalled [NODE-KEY=VALUE]...
# The pseudowire `idle` has carried a call and is now quiet, so its counts cannot be made up again.
released_network() {
    local edge type types=(crtp ecrtp iphc)
    network "${@:3}"
    CLEAN=$(footprint e1 && footprint e2)
    # While an agent is away, its signalled circuits and static ROHC have no other way to take.
    [[ $2 == static ]] || types+=(rohc)
    for type in "${types[@]}"; do
        add "$2" "$type"
    done
    add static ethernet
    add "$2" ecrtp idle
    for edge in e1 e2; do
        start "$edge" "$1"
        note_maps "$edge"
    done
    wait_until_up e1 e2
    start_calls idle
    end_calls 0
    start_calls "${types[@]}" ethernet
    let_calls_cross
}

expect_detach_to_leave_nothing() {
    local edge
    for edge in e1 e2; do
        note_maps "$edge"
        stop_agent "$edge"
        hcpw "$edge" detach
    done
    diff <(echo "$CLEAN") <(footprint e1 && footprint e2)
    expect 'pins' "$(find /sys/fs/bpf -type f -not -name '*.debug')" = ''
    wait_until maps_are_freed
}

# upgrade RELEASED-COMMAND CURRENT-COMMAND static|signalled [NODE-KEY=VALUE]...
upgrade() {
    local edge
    released_network "$1" "${@:3}"
    for edge in e1 e2; do
        observe "$edge" before
        expect 'the idle counts' "$(value "$edge" idle receive.packets)" -ge 10
        stop_agent "$edge"
        RUNS[$edge]=current
        start "$edge" "$2"
        wait_until_up e1 e2
        let_calls_cross
        expect_same_view "$edge"
    done
    end_calls "$MOST_LOST"
    expect_detach_to_leave_nothing
}

# A static peer cannot learn that the agent is away, so it is told to stop sending for that time.
static_rohc_is_drained_first() {
    network "$@"
    add static rohc
    start e1 agent
    start e2 agent
    wait_until_up e1 e2
    start_calls rohc
    let_calls_cross
    sed -i 's/^match/#&/' e2.conf
    hcpw e2 reload
    stop_agent e1
    RUNS['e1']=current
    start e1 agent
    wait_until_up e1
    sed -i 's/^#match/match/' e2.conf
    hcpw e2 reload
    let_calls_cross
    end_calls "$MOST_LOST"
}

# The package has been replaced, and nobody has attached again.
what_the_release_attached_is_shown_and_detached() {
    released_network attach static "$@"
    observe e1 before
    sed -i '/^flows/d' before.fields # contexts are a cache, and the release's are not read
    RUNS=([e1]=current [e2]=current)
    expect_same_view e1
    end_calls 0
    expect_detach_to_leave_nothing
}

check upgrade attach attach static
check upgrade attach attach static path=xdp
check upgrade attach attach static path=tc
check upgrade attach agent static
check upgrade attach agent static path=tc
check upgrade agent agent static path=xdp
check upgrade agent agent signalled
check upgrade agent agent signalled path=tc
check static_rohc_is_drained_first
check what_the_release_attached_is_shown_and_detached
check what_the_release_attached_is_shown_and_detached path=tc
