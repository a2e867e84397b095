# shellcheck shell=bash
# shellcheck disable=SC2153 # CALL and EDGE come from tests/netns/lib
# Edges that each run either build, with a pseudowire of every type between them. Beside the usual
# network, h1 and h2 have eth1 and eth2, which lead to the circuits lan1 and lan2.

source "${BASH_SOURCE[0]%/*}/released.sh"

declare -gA RUNS=([e1]=released [e2]=released) # the build that is installed on each edge
declare -gA PORT=()                            # the first of each pseudowire's hundred
declare -ga CALLS=()

hcpw() {
    on "$1" "${PROGRAM[${RUNS[$1]}]}" -c "$WORK/$1.conf" "${@:2}"
}

run_agent() {
    HCPW=${PROGRAM[${RUNS[$1]}]} start_agent "$1"
}

# network [NODE-KEY=VALUE]...
network() {
    local host number
    topology
    for host in h1 h2; do
        for number in 1 2; do
            cable "$host:eth$number" "${EDGE[$host]}:lan$number"
            ip -netns "$host" link set "eth$number" addrgenmode none up
            ip -netns "${EDGE[$host]}" link set "lan$number" addrgenmode none up
        done
    done
    core_mtu 1600
    wait_until links_are_up h1 e1 e2 h2
    nodes "$@"
}

# add static|signalled TYPE [NAME]: both ends of a pseudowire, by default named after its type.
add() {
    local name=${3:-$2} number=$((${#PORT[@]} + 1)) edge settings
    PORT[$name]=$((20000 + 100 * number))
    for edge in e1 e2; do
        case $2 in
        ethernet) settings=(circuit=lan1) ;;
        ethernet-vlan) settings=(circuit=lan2 vlan=10) ;;
        *) settings=(match="port ${PORT[$name]}-$((PORT[$name] + 99))") ;;
        esac
        if [[ $1 == signalled ]]; then
            settings+=(pw-id="$number")
        else
            settings+=(in-label=$((${IN_LABEL[$edge]} + 10 * number))
                out-label=$((IN_LABEL[${FAR[$edge]}] + 10 * number)))
        fi
        pseudowire_end "$edge" "$name" "$2" description="$name" "${settings[@]}"
    done
}

# call_options NAME FROM: sets OPTIONS for a call on that pseudowire. The one from h2 is over IPv6.
call_options() {
    local port=$((PORT[$1] + 20 * ${2#h}))
    OPTIONS=(--port "$port" --source-port $((port - 10000)) --silence --ip-id irregular)
    [[ $2 == h1 ]] || OPTIONS+=(-6)
    [[ $1 != ethernet ]] || OPTIONS+=(--from-device eth1 --to-device eth1 --hops 0
        --gateway "${MAC[${FAR[$2]}:eth1]}")
}

# start_calls NAME...: one each way on each pseudowire, at the 50 packets a second of a real one.
start_calls() {
    local name host
    for name; do
        for host in h1 h2; do
            call_options "$name" "$host"
            launch_call "$name-$host" "$host" "${FAR[$host]}" "${OPTIONS[@]}" --packets 30000 \
                --interval $((20000 * SLOWDOWN)) --linger 500
            CALLS+=("$name-$host")
        done
    done
    let_calls_run
}

# Waits until each call has delivered ten more packets.
let_calls_run() {
    local name
    local -A goal
    for name in "${CALLS[@]}"; do
        goal[$name]=$(($(< "$name.progress") + 10))
    done
    for name in "${CALLS[@]}"; do
        wait_until call_has_delivered "$name" "${goal[$name]}"
    done
}

# received EDGE: a JSON object of the packets that each pseudowire with a call has restored.
received() {
    shown "$1" pseudowires ".pseudowires | map(select(\" ${CALLS[*]}\" as \$calls | .name |
        \" \\(.)-h1\" | inside(\$calls)) | {(.name): .receive.packets}) | add"
}

has_received_since() {
    received "$1" | jq -e --argjson before "$2" 'to_entries | all(.value >= $before[.key] + 10)'
}

# Waits until every call crosses its pseudowire, rather than the ordinary path, and arrives.
let_calls_cross() {
    local edge
    local -A before=([e1]=$(received e1) [e2]=$(received e2))
    for edge in e1 e2; do
        wait_until has_received_since "$edge" "${before[$edge]}"
    done
    let_calls_run
}

# end_calls MOST: no call has lost more packets than that, or delivered a wrong one.
end_calls() {
    local name
    for name in "${CALLS[@]}"; do
        kill "${PID[$name]}"
    done
    for name in "${CALLS[@]}"; do
        read_call "$name"
        echo "$name: ${CALL[summary]}"
        expect "$name" "${CALL[summary]}" '~' ' wrong=0 duplicate=0 '
        expect "the packets that $name lost" "${CALL[lost]}" -le "$1"
    done
    CALLS=()
}
