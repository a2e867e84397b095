#!/bin/bash
# Never worse than a plain router. Two copies of this network, one with hcpw and one without, get
# the same random set-up and the same calls, and every host must receive the same packets in both.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2
#           |        |        |
#           s1    gateway     s2
#
# Each of eight kinds of edge gets BATCHES cases of SETUPS set-ups. SEEDS='7 8' tries just those.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "${BASH_SOURCE[0]%/*}/lib/setups.sh"

SETUPS=${SETUPS:-3} BATCHES=${BATCHES:-1}
HOSTS=(h1 h2 s1 s2 gateway)

declare -A TOTAL=() RESULT=()
declare -a IN_FORCE=() # indexed by the numbers of the settings that the edges now have

# neighbours DEVICE MAC ADDRESS...: prints commands for `ips`.
neighbours() {
    printf "neighbour replace %s lladdr $2 dev $1 nud permanent\n" "${@:3}"
}

# The sites' route has a high metric, so that a set-up can put another before it.
furnish_edge() {
    local edge=$1 far=${FAR[$1]} number four six phones=()
    for number in {16..241}; do
        address four "$edge" 4 "$number"
        address six "$edge" 6 "$number"
        phones+=("$four" "$six")
    done
    ips "$edge" <<- END
		address add 192.0.2.129/25 dev side0
		address add 2001:db8:3::1/64 dev side0
		link set side0 up
		route delete ${SITE4[$far]}
		route add ${SITE4[$far]} via ${IPV4[$far]} metric 1024
		$(neighbours lan0 "${MAC[h${edge#e}:eth0]}" "${phones[@]}")
		$(neighbours side0 "${MAC[s${edge#e}:eth0]}" 192.0.2.130 2001:db8:3::2)
		$(neighbours wan0 "${MAC[gateway:eth0]}" 192.0.2.3 2001:db8::3)
		$(neighbours wan0 "${MAC[$far:wan0]}" "${IPV4[$far]}" "${IPV6[$far]}")
	END
    on "$edge" sysctl -qw net.ipv4.icmp_ratemask=0 net.ipv6.icmp.ratemask=0 \
        net.ipv4.conf.{all,lan0,wan0,side0}.send_redirects=0
}

# Nothing waits for ARP or is flooded, and the hosts' kernels answer nothing.
build_network() {
    local host
    # shellcheck disable=SC2034 # so that both networks have the same Ethernet addresses
    LINKS=0
    topology
    namespace s1 s2 gateway
    cable s1:eth0 e1:side0
    cable s2:eth0 e2:side0
    cable gateway:eth0 core:south
    ip -netns core link set south addrgenmode none master bridge0 up
    bridge -netns core link set dev south flood off learning off
    bridge -netns core fdb add "${MAC[gateway:eth0]}" dev south master static
    for host in "${HOSTS[@]}"; do
        on "$host" sh -ec 'sysctl -qw net.ipv6.conf.all.disable_ipv6=1; ip link set eth0 up'
    done
    furnish_edge e1
    furnish_edge e2
    accept_xdp_frames
    wait_until links_are_up e1 e2 core "${HOSTS[@]}"
}

# The copy without hcpw has `plain-` before each namespace's name.
build_both_networks() {
    local name
    build_network
    for name in e1 e2 core "${HOSTS[@]}"; do
        touch "/run/netns/plain-$name"
        mount --bind "/run/netns/$name" "/run/netns/plain-$name"
        ip netns delete "$name"
    done
    build_network
}

# start_edges TYPE static|signalled agent|attach [NODE-KEY=VALUE]...
# One edge selects calls by their destination, and the other by their ports alone.
start_edges() {
    local keys=(contexts=4096) prefix matches=()
    needs nft
    build_both_networks
    [[ $2 == static ]] || keys+=(pw-id=100)
    for prefix in "${SITE4[e2]}" "${SITE6[e2]}" "${IPV4[e2]}" "${IPV6[e2]}"; do
        matches+=(match="udp to $prefix port $CALL_PORTS")
    done
    nodes "${@:4}"
    pseudowire_end e1 voice "$1" "${keys[@]}" "${matches[@]}"
    pseudowire_end e2 voice "$1" "${keys[@]}" match="udp port $CALL_PORTS"
    if [[ $3 == agent ]]; then
        start_agent e1 e2
    else
        attach_edges
    fi
    wait_until_up e1 e2
    [[ $1 != iphc ]] || wait_for_min_wrap
    FOLLOWS=$([[ $3 == agent && $# == 3 ]] && echo true || echo false)
    coproc COMPARE { "$TRAFFIC" compare $((3000 * SLOWDOWN)) plain- "${HOSTS[@]}" 2> differences; }
}

tell() {
    echo "$*" >> setup
    echo "$*" >&"${COMPARE[1]}"
}

# toggle NUMBER...: makes each of those settings in both networks, or removes it if it is in force.
toggle() {
    local number edge command network pids=()
    local -A script=()
    for number; do
        if [[ -v IN_FORCE[number] ]]; then
            command=${REVERT[number]}
            unset 'IN_FORCE[number]'
        else
            command=${APPLY[number]} IN_FORCE[number]=1
            [[ ${KIND[number]} != *_nat ]] || tell ignore-unreachable
        fi
        echo "${WHERE[number]}: $command" >> setup
        for edge in ${WHERE[number]}; do
            script[$edge]+=$command$'\n'
        done
    done
    for edge in "${!script[@]}"; do
        for network in '' plain-; do
            on "$network$edge" sh -ec "${script[$edge]}" &
            pids+=($!)
        done
    done
    for number in "${pids[@]}"; do
        wait "$number" || fail "seed $SEED cannot be set up:" "$(< setup)"
    done
}

# An agent must leave XDP for a policy, and must be on it where there is only routing.
wait_for_paths() {
    local edge number path
    for edge in e1 e2; do
        path=xdp
        for number in "${!IN_FORCE[@]}"; do
            if [[ ${WHERE[number]} == "$edge" && " ${POLICY_KINDS[*]} " == *" ${KIND[number]} "* ]]
            then
                path=tc
            fi
        done
        (wait_until on_path "$edge" $path) || fail "seed $SEED:" "$(< setup)"
        TOTAL[$path]=$((${TOTAL[$path]:-0} + 1))
    done
}

# Enough packets for every scheme to reach its shortest header. A change has a second to take effect.
exchange() {
    local line word
    ! $FOLLOWS || wait_for_paths
    tell send 10 $((1000 * SLOWDOWN))
    read -r line <&"${COMPARE[0]}" || fail "the traffic tool failed: $(< differences)"
    echo "  $line" >> setup
    for word in $line; do
        RESULT[${word%=*}]=${word#*=}
        TOTAL[${word%=*}]=$((${TOTAL[${word%=*}]:-0} + ${word#*=}))
    done
}

expect_agreement() {
    exchange
    ((RESULT[same])) || fail "seed $SEED: the networks differ" "$(< setup)" "$(head differences)"
    ((RESULT[plain] == 0)) || fail "seed $SEED: voice crossed uncompressed" "$(< setup)"
}

place_calls() {
    local number
    start_setup "$1"
    : > setup
    tell hang-up
    for ((number = 0; number < CALLS; number++)); do
        random_call $number
    done > calls
    tell "$(< calls)"
}

# try_setup SEED KIND...: the calls start under some settings, and others come and go as they run.
try_setup() {
    local count number first=() later=() when
    place_calls "$1"
    pick count 3 4 5 6 7
    for ((number = 0; number < count; number++)); do
        random_setting "${@:2}"
        pick when first first later both
        [[ $when == later ]] || first+=("$number")
        [[ $when == first ]] || later+=("$number")
    done
    toggle "${first[@]}"
    expect_agreement
    toggle "${later[@]}"
    expect_agreement
    toggle "${!IN_FORCE[@]}"
}

# hcpw_changes_nothing FIRST-SEED TYPE static|signalled agent|attach [path=PATH]
# A third of the set-ups have only routing, which keeps an agent on XDP; with `path=xdp` all do.
hcpw_changes_nothing() {
    local seed word report=''
    start_edges "${@:2}"
    for seed in ${SEEDS:-$(seq "$1" $(($1 + SETUPS - 1)))}; do
        if [[ ${5:-} == path=xdp ]] || ((seed % 3 == 0)); then
            try_setup "$seed" "${ROUTING_KINDS[@]}"
        else
            try_setup "$seed" "${ROUTING_KINDS[@]}" "${POLICY_KINDS[@]}"
        fi
    done
    for word in "${!TOTAL[@]}"; do
        report+=" $word=${TOTAL[$word]}"
    done
    echo "in all:$report"
    expect 'frames shorter than any plain one' "${TOTAL[compressed]}" -gt $((TOTAL[labelled] / 5))
}

# The comparison can fail: `path = xdp` skips the firewall, as it says it does.
a_bypassed_firewall_is_noticed() {
    start_edges ecrtp static attach path=xdp
    place_calls 0
    expect_agreement
    local edge
    for edge in e1 plain-e1; do
        on $edge nft 'table inet t { chain c { type filter hook forward priority 0; policy drop; }; }'
    done
    exchange
    expect 'agreement' "${RESULT[same]}" = 0
    expect 'the differences' "$(< differences)" '~' 'unwanted at h2: 45'
}

uncompressed_voice_is_noticed() {
    start_edges ecrtp static attach
    place_calls 0
    hcpw e1 detach
    sed -i /^match/d e1.conf
    hcpw e1 attach
    exchange
    expect 'agreement' "${RESULT[same]}" = 1
    expect 'plain packets' "${RESULT[plain]}" -ge 40
}

for ((first = 0; first < BATCHES * SETUPS; first += SETUPS)); do
    check hcpw_changes_nothing $((1000 + first)) ecrtp signalled agent
    check hcpw_changes_nothing $((2000 + first)) rohc signalled agent
    check hcpw_changes_nothing $((3000 + first)) crtp static agent
    check hcpw_changes_nothing $((4000 + first)) iphc signalled agent
    check hcpw_changes_nothing $((5000 + first)) rohc static agent
    check hcpw_changes_nothing $((6000 + first)) ecrtp static attach
    check hcpw_changes_nothing $((7000 + first)) iphc static attach
    check hcpw_changes_nothing $((8000 + first)) crtp static agent path=xdp
done
check a_bypassed_firewall_is_noticed
check uncompressed_voice_is_noticed
