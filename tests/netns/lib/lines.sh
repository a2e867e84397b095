# shellcheck shell=bash
# Two edges with a line each, named line0, and a router at the end of each line.

source "$ROOT/tests/netns/lib/circuits.sh"

line_network() {
    topology
    core_mtu 1600
    circuit_nodes "$@"
}

# cable_line EDGE [KEY=VALUE]...
cable_line() {
    section "$1" 'circuit line0' link=udp local=127.0.0.1:10001 remote=127.0.0.1:10002 "${@:2}"
}

cable_lines() {
    cable_line e1 "$@"
    cable_line e2 "$@"
}

# line_end EDGE NAME TYPE [KEY=VALUE]...
line_end() {
    local far=${FAR[$1]}
    local defaults=(peer="${IPV4[$far]}" circuit=line0)
    [[ " ${*:4}" == *' pw-id='* ]] || defaults+=(in-label="${IN_LABEL[$1]}" out-label="${IN_LABEL[$far]}")
    section "$1" "pseudowire $2" type="$3" "${@:4}" -- "${defaults[@]}"
}

line_pseudowire() {
    line_end e1 "$@"
    line_end e2 "$@"
}

has_plugged_in() {
    prints ':10002 ' on "$1" ss -uan
}

# plug_in EDGE...: starts the routers.
plug_in() {
    local edge
    for edge; do
        mkfifo "$edge.pipe"
        spawn "$edge-router" "$edge" "$BUILD/line" converse "$WORK/$edge.pipe"
        wait_until has_plugged_in "$edge"
    done
}

start_lines() {
    plug_in e1 e2
    start_agent e1 e2
    wait_until_up e1 e2
}

# say EDGE FRAME...: its router sends these, which are in hexadecimal.
say() {
    printf '%s\n' "${@:2}" > "$1.pipe"
}

# heard EDGE: what its router has received.
heard() {
    cat "$1-router.log"
}

has_heard() {
    (($(heard "$1" | wc -l) >= $2))
}

# expect_crossing EDGE SENT [WANTED]: each has a frame to a line. The far router gets no other.
expect_crossing() {
    local far=${FAR[$1]} wanted=${3:-$2} before
    before=$(heard "$far" | wc -l)
    say "$1" "$2"
    wait_until has_heard "$far" $((before + $(wc -l <<< "$wanted")))
    expect "what $far's router heard" "$(heard "$far" | tail -n +$((before + 1)))" = "$wanted"
}

# stream cells|e1 COUNT RATE: from e1's line to e2's. Leaves the checker's counts in $STREAM.
stream() {
    spawn checker e2 "$BUILD/line" check "$1" "$2"
    wait_until has_plugged_in e2
    on e1 "$BUILD/line" send "$@"
    reap checker
    # shellcheck disable=SC2034 # for the tests
    STREAM=$(tail -n 1 checker.log)
}
