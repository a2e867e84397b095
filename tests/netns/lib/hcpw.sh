# shellcheck shell=bash
# Configuring, running and questioning hcpw. Each edge reads EDGE.conf in the working directory.

HCPW=${HCPW:-$BUILD/hcpw}

# The label on which each edge receives the static pseudowire that `pseudowire` writes.
declare -gA IN_LABEL=([e1]=2001 [e2]=2002)

# hcpw EDGE ARGUMENT...
hcpw() {
    on "$1" "$HCPW" -c "$WORK/$1.conf" "${@:2}"
}

# section EDGE TITLE [KEY=VALUE]... [-- [KEY=DEFAULT]...]: adds a section to the edge's file.
section() {
    local edge=$1 title=$2 setting given=' ' defaults=false
    {
        echo "[$title]"
        for setting in "${@:3}"; do
            if [[ $setting == -- ]]; then
                defaults=true
            elif ! $defaults; then
                given+="${setting%%=*} "
                echo "${setting%%=*} = ${setting#*=}"
            elif [[ $given != *" ${setting%%=*} "* ]]; then
                echo "${setting%%=*} = ${setting#*=}"
            fi
        done
    } >> "$WORK/$edge.conf"
}

# node EDGE [KEY=VALUE]...: starts the edge's file afresh.
node() {
    : > "$WORK/$1.conf"
    section "$1" node "${@:2}" -- \
        router-id="${IPV4[$1]}" access=lan0 core=wan0 runtime-dir="/run/hcpw-$1"
}

# nodes [KEY=VALUE]...: the same for both edges.
nodes() {
    node e1 "$@"
    node e2 "$@"
}

# pseudowire_end EDGE NAME TYPE [KEY=VALUE]...
# Unless told otherwise, it carries UDP to the far site, with static labels if it has no pw-id.
pseudowire_end() {
    local far=${FAR[$1]}
    local defaults=(peer="${IPV4[$far]}")
    if [[ $3 != ethernet* ]]; then
        defaults+=(match="udp to ${SITE4[$far]}" match="udp to ${SITE6[$far]}")
    fi
    if [[ " ${*:4}" != *' pw-id='* ]]; then
        defaults+=(in-label="${IN_LABEL[$1]}" out-label="${IN_LABEL[$far]}")
    fi
    section "$1" "pseudowire $2" type="$3" "${@:4}" -- "${defaults[@]}"
}

# pseudowire NAME TYPE [KEY=VALUE]...: both ends of it.
pseudowire() {
    pseudowire_end e1 "$@"
    pseudowire_end e2 "$@"
}

attach_edges() {
    hcpw e2 attach
    hcpw e1 attach
}

# start_agent EDGE...: the process is named EDGE-agent.
start_agent() {
    local edge
    for edge; do
        spawn "$edge-agent" "$edge" "$HCPW" -c "$WORK/$edge.conf" agent
    done
}

# shown EDGE TOPIC FILTER: what jq makes of `show TOPIC --json`.
shown() {
    hcpw "$1" show "$2" --json | jq --raw-output --compact-output "$3"
}

# first EDGE FILTER: what jq makes of the edge's first pseudowire.
first() {
    shown "$1" pseudowires ".pseudowires[0] | $2"
}

# counted EDGE REASON: how many packets, in all, the edge has passed or dropped for the reason.
counted() {
    shown "$1" pseudowires "[.. | (.passed, .dropped)? | .$2] | add // 0"
}

# dropped EDGE: how many it has dropped, for any reason.
dropped() {
    shown "$1" pseudowires '[.. | .dropped? | .[]?] | add // 0'
}

# carried EDGE [FIELD]: the packets, or another count, that it has sent on its pseudowires.
carried() {
    shown "$1" pseudowires "[.pseudowires[].transmit.${2:-packets}] | add"
}

all_are_up() {
    [[ ! -v PID[$1-agent] ]] || running "$1-agent" || fail "$1's agent has ended"
    prints '^up$' shown "$1" pseudowires '[.pseudowires[].state] | unique[]'
}

# wait_until_up EDGE...: every pseudowire.
wait_until_up() {
    local edge
    for edge; do
        wait_until all_are_up "$edge"
    done
}

# static_network TYPE [NODE-KEY=VALUE]... [-- [PSEUDOWIRE-KEY=VALUE]...]
# The usual start: the topology, and one static pseudowire named `voice`, attached at both edges.
static_network() {
    local type=$1 settings=()
    shift
    while (($#)) && [[ $1 != -- ]]; do
        settings+=("$1")
        shift
    done
    topology
    nodes "${settings[@]}"
    pseudowire voice "$type" "${@:2}"
    attach_edges
}

# A new IPHC compressor must not send a generation for three seconds (RFC 2507 section 3.3).
wait_for_min_wrap() {
    sleep 3.1
}

# signalled_network TYPE [PSEUDOWIRE-KEY=VALUE]...
# The topology, and two agents that have brought up one pseudowire named `voice`.
signalled_network() {
    topology
    nodes
    pseudowire voice "$1" pw-id=100 "${@:2}"
    start_agent e1 e2
    wait_until_up e1 e2
}

# value EDGE NAME FILTER: from one pseudowire's part of `show --json`, such as transmit.packets.
value() {
    shown "$1" pseudowires ".pseudowires[] | select(.name == \"$2\") | .$3"
}

# state EDGE [NAME]: "up", or why the pseudowire (`voice`) is down, as "REASON: DETAIL".
state() {
    value "$1" "${2:-voice}" '| if .state == "up" then .state else "\(.reason): \(.detail)" end'
}

# child EDGE NAME: the process ID of one of its agent's children.
child() {
    pgrep --parent "${PID[$1-agent]}" --exact "$2"
}

# on_path EDGE xdp|tc: true if that path carries the edge's calls now.
on_path() {
    prints "  path: $2 " hcpw "$1" show
}

# wait_until_bundling EDGE...
wait_until_bundling() {
    local edge
    for edge; do
        wait_until prints true first "$edge" .bundles.active
    done
}
