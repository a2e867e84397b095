# shellcheck shell=bash
# Synthetic calls. The options are those that `build/traffic call` lists, and -6 for IPv6.

TRAFFIC=$BUILD/traffic

# The last call's counts: sent, intact, lost, wrong, duplicate, reordered; and the most that any
# one flow lost in all (worst_flow), in a row (longest_gap) and at its end (final_gap).
declare -gA CALL

# launch_call NAME FROM TO [-6] [OPTION]...: with MODE=rate, as fast as the network can carry it.
launch_call() {
    local from=$2 to=$3 option options=()
    local addresses=(--source "${IPV4[$from]}" --destination "${IPV4[$to]}")
    for option in "${@:4}"; do
        case $option in
        -6) addresses=(--source "${IPV6[$from]}" --destination "${IPV6[$to]}") ;;
        *) options+=("$option") ;;
        esac
    done
    : > "$WORK/$1.log"
    echo 0 > "$WORK/$1.progress"
    "$TRAFFIC" "${MODE:-call}" "${addresses[@]}" --gateway "${MAC[${EDGE[$from]:-}:lan0]:-}" \
        --progress "$WORK/$1.progress" "${options[@]}" "$from" "$to" >> "$WORK/$1.log" 2>&1 &
    PID[$1]=$!
}

read_call() {
    local lines word
    reap "$1" || fail "the traffic tool failed"
    mapfile -t lines < "$WORK/$1.log"
    CALL=([summary]=${lines[-1]})
    for word in ${lines[-1]}; do
        CALL[${word%=*}]=${word#*=}
    done
}

# call FROM TO [OPTION]...: places it and waits for its end. By default, 100 packets in 0.1 s.
call() {
    launch_call call "$@"
    read_call call
}

# start_call NAME FROM TO [OPTION]...: returns once it is flowing. It runs until `end_call`, with
# a packet every 5 ms. Calls that overlap need a --port and a --source-port each.
start_call() {
    launch_call "${@:1:3}" --interval $((5000 * SLOWDOWN)) --packets 30000 "${@:4}"
    let_call_run "$1"
}

call_has_delivered() {
    running "$1" || fail "the call has ended"
    (($(< "$WORK/$1.progress") >= $2))
}

# let_call_run NAME [COUNT]: waits until that many more packets (20) have arrived intact.
let_call_run() {
    wait_until call_has_delivered "$1" $(($(< "$WORK/$1.progress") + ${2:-20}))
}

end_call() {
    kill "${PID[$1]}"
    read_call "$1"
}

# Every packet of the last call arrived once, exactly as a router would have delivered it.
expect_intact() {
    expect 'the call' "${CALL[summary]}" '~' '^sent=[1-9][0-9]* .* lost=0 wrong=0 duplicate=0 '
}

# inject NAMESPACE DEVICE HEX...: sends each argument as a whole Ethernet frame.
inject() {
    "$TRAFFIC" inject "$@"
}

# start_conversation [OPTION]...: the calls `there` and `back`, between the same two ports.
start_conversation() {
    start_call there h1 h2 --source-port 20100 --port 20200 "$@"
    start_call back h2 h1 --source-port 20200 --port 20100 "$@"
}

# True if the next packets arrive, and none crosses the core as plain IP.
conversation_is_compressed() {
    start_capture
    let_call_run there
    let_call_run back
    stop_capture
    (($(count_frames core 'udp portrange 20000-20999') == 0))
}

# end_conversation MOST: neither direction lost more packets than that, or had one changed.
end_conversation() {
    local name
    for name in there back; do
        end_call $name
        expect "the call $name" "${CALL[summary]}" '~' ' wrong=0 duplicate=0 .* final_gap=0'
        expect "packets lost on the way $name" "${CALL[lost]}" -le "$1"
    done
}

# delivered NAME: how many of a running call's packets have arrived. It sends 200 in a second.
delivered() {
    echo $(($(< "$WORK/$1.progress")))
}

# sent_by HOST: how many frames it has sent, whatever became of them.
sent_by() {
    on "$1" cat /proc/net/dev | awk '$1 == "eth0:" { print $11 }'
}

# has_sent HOST COUNT
has_sent() {
    (($(sent_by "$1") >= $2))
}
