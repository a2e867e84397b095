# shellcheck shell=bash disable=SC2034,SC2153 # the variables are shared with the test
# Random set-ups for differential.sh: calls, and what an operator might have done to the edges.
#
# No set-up may loop a packet, or touch the edges' own traffic with each other. Nor may it send a
# whole matched prefix to another gateway on the core, which is what a pseudowire is there to skip.

CALLS=12
CALL_PORTS=10000-49999
ROUTING_KINDS=(specific_route specific_route site_route routing_rule routing_rule link_mtu route_mtu
    forwarding_switch reverse_path_filter)
POLICY_KINDS=(stateless_rule stateful_firewall source_nat destination_nat mangling marked_route
    netdev_rule ipsec_policy tc_filter shaper)

# A set-up's settings, by number: the edges that have it, its kind, and the commands that make and
# remove it.
declare -ga WHERE KIND APPLY REVERT
declare -gi SEED STATE

# pick VARIABLE CHOICE...: unlike $RANDOM, the same with every version of bash.
pick() {
    STATE='(STATE * 1103515245 + 12345) % 2147483648'
    printf -v "$1" %s "${@:2 + (STATE >> 12) % ($# - 1):1}"
}

# address VARIABLE EDGE FAMILY HOST-NUMBER: in the edge's site.
address() {
    if (($3 == 4)); then
        printf -v "$1" %s "${SITE4[$2]%0/24}$4"
    else
        printf -v "$1" %s%x "${SITE6[$2]%/64}" "$4"
    fi
}

# Call N is between the addresses numbered $PHONES + N in the two sites, from port $PORTS + 2 N to
# the port 20000 above. Neighbouring seeds share neither, so none meets another's state.
start_setup() {
    SEED=$1 STATE='SEED * 2654435761 % 2147483647'
    PHONES=$((16 + SEED % 14 * 16)) PORTS=$((10000 + SEED % 600 * 32))
    WHERE=() KIND=() APPLY=() REVERT=()
}

# random_call NUMBER: prints it for `traffic compare`. The first four are ordinary ones.
random_call() {
    local hosts=(h1 h2) family=$(($1 & 2 ? 6 : 4)) source destination tos habit
    local from=${hosts[$1 % 2]} size='' ttl=64 flag=''
    address source "${EDGE[$from]}" $family $((PHONES + $1))
    address destination "${FAR[${EDGE[$from]}]}" $family $((PHONES + $1))
    pick tos 0 0x10 0xb8 0xb9
    pick habit steady steady irregular random
    if (($1 >= 4)); then
        pick size '' '' '' 1300 1394 1395 1400 1401 1500
        pick ttl 64 64 64 64 64 3 2 1
        pick flag '' --dont-fragment --dont-fragment --checksum=zero
        ((family == 4)) || flag=''
    fi
    echo "call --source $source --destination $destination --source-port $((PORTS + 2 * $1))" \
        "--port $((PORTS + 20000 + 2 * $1)) --seed $((SEED * CALLS + $1)) --tos $tos --ttl $ttl" \
        "--ip-id $habit ${size:+--payload $((size - (family == 4 ? 40 : 60)))} $flag" \
        "--gateway ${MAC[${EDGE[$from]}:lan0]} $from ${FAR[$from]}"
}

# some_phones VARIABLE EDGE: a prefix that holds some of the calls' addresses in the edge's site.
some_phones() {
    local bits first start
    pick bits 0 1 2 2 3 3
    pick first 0 1 2 3 4 6 8 10
    address start "$2" "$family" $((PHONES + (first >> bits << bits)))
    printf -v "$1" %s "$start/$(((family == 4 ? 32 : 128) - bits))"
}

# some_ports VARIABLE: a range that holds some of the callers' ports, or of the callees'.
some_ports() {
    local first
    pick first 0 4 8 12 20000 20004 20008 20012
    printf -v "$1" %s "$((PORTS + first))-$((PORTS + first + 10))"
}

# some_packets VARIABLE: as nftables selects them.
some_packets() {
    local side phones ports
    pick side e1 e2
    some_phones phones "$side"
    some_ports ports
    pick "$1" "$ip saddr $phones" "$ip daddr $phones" "udp sport $ports" "udp dport $ports" \
        "$ip dscp ef udp dport $CALL_PORTS" "udp dport $CALL_PORTS udp length > 100"
}

# Each function below makes a setting of one kind. It reads $edge, $far, $family, $ip and $number,
# and sets $apply and $revert.

# add_route TABLE PREFIX
add_route() {
    local route gateway=192.0.2.3 side=192.0.2.130 peer=${IPV4[$far]} site=${SITE4[$far]}
    ((family == 4)) ||
        gateway=2001:db8::3 side=2001:db8:3::2 peer=${IPV6[$far]} site=${SITE6[$far]}
    local routes=("$2 via $side" "local $2 dev lo" "unreachable $2" "prohibit $2" "blackhole $2"
        "throw $2")
    if [[ $2 == "${SITE4[$far]%0/24}"* || $2 == "${SITE6[$far]%/64}"* ]]; then
        routes+=("$2 via $peer" "$2 via $peer mtu 1400" "$2 nexthop via $peer nexthop via $side")
        [[ $2 == "$site" ]] || routes+=("$2 via $gateway" "$2 via $gateway")
    fi
    pick route "${routes[@]}"
    apply+="ip -$family route add table $1 metric $((10 + number)) $route; "
    revert+="ip -$family route delete table $1 metric $((10 + number)) $route; "
}

specific_route() {
    local side phones
    pick side "$far" "$far" "$far" "$edge"
    some_phones phones "$side"
    add_route main "$phones"
}

site_route() {
    local -n sites=SITE$family
    add_route main "${sites[$far]}"
}

# add_rule SELECTOR
add_rule() {
    local action phones table=$((100 + number))
    local -n sites=SITE$family
    pick action "lookup $table" "lookup $table" "lookup $table" prohibit blackhole
    some_phones phones "$far"
    pick phones "$phones" "${sites[$far]}"
    [[ $action != lookup* ]] || add_route $table "$phones"
    apply+="ip -$family rule add priority $table $1 $action; "
    revert+="ip -$family rule delete priority $table; "
}

routing_rule() {
    local selector phones ports
    some_phones phones "$edge"
    some_ports ports
    pick selector "from $phones" "ipproto udp sport $ports" "ipproto udp dport $ports" 'tos 0x10' \
        'iif lan0' "iif wan0 ipproto udp dport $ports"
    add_rule "$selector"
}

# Both ends of the core link must agree, or it loses plain packets and labelled ones unequally.
link_mtu() {
    local device mtu
    pick device lan0 wan0 wan0
    pick mtu 1300 1400 1400
    [[ $device == lan0 ]] || edge='e1 e2'
    apply="ip link set $device mtu $mtu" revert="ip link set $device mtu 1500"
}

route_mtu() {
    local -n sites=SITE$family edges=IPV$family
    local mtu
    pick mtu 1300 1400 'lock 1400'
    local route="${sites[$far]} via ${edges[$far]} metric $((10 + number))"
    apply="ip -$family route add $route mtu $mtu" revert="ip -$family route delete $route"
}

forwarding_switch() {
    local switch
    pick switch ipv4.ip_forward ipv4.conf.{lan0,wan0}.forwarding ipv6.conf.all.forwarding
    apply="sysctl -qw net.$switch=0" revert="sysctl -qw net.$switch=1"
}

# With a route that leads some sources elsewhere, so that the filter has something to refuse.
reverse_path_filter() {
    local device mode side phones
    family=4
    pick device all lan0 wan0
    pick mode 1 1 2
    pick side "$edge" "$edge" "$far"
    some_phones phones "$side"
    add_route main "$phones"
    apply+="sysctl -qw net.ipv4.conf.$device.rp_filter=$mode"
    revert+="sysctl -qw net.ipv4.conf.$device.rp_filter=0"
}

# add_chain FAMILY TYPE HOOK RULES
add_chain() {
    local chain="type $2 hook $3 priority $((number - 50)); $4"
    apply+="nft 'table $1 t$number { chain c { $chain; }; }'; "
    revert+="nft delete table $1 t$number; "
}

stateless_rule() {
    local hook packets verdict=drop table
    pick hook prerouting input forward forward output postrouting
    pick table inet "$ip"
    some_packets packets
    [[ $hook != @(input|forward) ]] || pick verdict drop reject
    [[ $hook != output ]] || packets='meta l4proto { icmp, icmpv6 } oifname lan0'
    add_chain "$table" filter "$hook" "$packets $verdict"
}

stateful_firewall() {
    local packets rules known='ct state established,related accept'
    some_packets packets
    pick rules "policy drop; $known; iifname lan0 accept" "policy drop; $known; $packets accept" \
        "ct state new $packets reject" "ct direction reply $packets drop" 'policy drop'
    add_chain inet filter forward "$rules"
}

source_nat() {
    local packets target how
    some_packets packets
    address target "$edge" "$family" 240
    pick how masquerade masquerade "snat to $target"
    add_chain "$ip" nat postrouting "iifname lan0 oifname wan0 $packets $how"
}

destination_nat() {
    local packets device target
    some_packets packets
    pick device lan0 wan0
    address target "$([[ $device == lan0 ]] && echo "$far" || echo "$edge")" "$family" 241
    add_chain "$ip" nat prerouting "iifname $device udp dport $CALL_PORTS $packets dnat to $target"
}

mangling() {
    local hook packets change ttl=ttl
    ((family == 4)) || ttl=hoplimit
    pick hook prerouting forward postrouting
    some_packets packets
    pick change "$ttl set 9" "$ttl set 1" 'dscp set af41' 'dscp set 4'
    add_chain "$ip" filter "$hook" "$packets $ip $change"
}

marked_route() {
    local packets
    some_packets packets
    add_chain inet filter prerouting "$packets meta mark set $((1 + number))"
    add_rule "fwmark $((1 + number))"
}

netdev_rule() {
    local hook device packets
    pick hook ingress egress
    pick device lan0 wan0
    some_packets packets
    add_chain netdev filter "$hook device $device" "$packets drop"
}

# There is no security association, so what needs one is dropped.
ipsec_policy() {
    local direction side phones action
    local -n sites=SITE$family edges=IPV$family
    local template="tmpl src ${edges[$edge]} dst ${edges[$far]} proto esp mode tunnel"
    pick direction in out out fwd fwd default
    pick side e1 e2
    some_phones phones "$side"
    pick action 'action block' "$template" "$template" 'action allow'
    local policy="src $phones dst ${sites[${FAR[$side]}]} proto udp dir $direction"
    if [[ $direction == default ]]; then
        apply='ip xfrm policy setdefault fwd block' revert='ip xfrm policy setdefault fwd accept'
    else
        apply="ip xfrm policy update $policy $action" revert="ip xfrm policy delete $policy || true"
    fi
}

tc_filter() {
    local device direction side phones field action protocol=ip
    ((family == 4)) || protocol=ipv6
    pick device lan0 wan0
    pick direction ingress egress
    pick side e1 e2
    some_phones phones "$side"
    pick field src dst
    pick action mirror redirect
    # XDP hands a restored packet to the kernel, so it need not stand aside for these.
    [[ $device:$direction != @(wan0:ingress|lan0:egress) ]] || kind=tc_filter_after_restoring
    local filter="dev $device $direction priority $((100 + number))"
    apply="tc qdisc replace dev $device clsact; tc filter add $filter protocol $protocol"
    apply+=" u32 match $ip $field $phones action mirred egress $action dev side0"
    revert="tc filter delete $filter"
}

# The bucket is too small for the longest packets, which shows whether they pass through it.
shaper() {
    apply='tc qdisc replace dev wan0 root tbf rate 1gbit burst 1000 limit 1mb'
    revert='tc qdisc delete dev wan0 root 2> /dev/null || true'
}

# random_setting KIND...: adds one of those kinds to the set-up.
random_setting() {
    local number=${#KIND[@]} other kind edge family ip=ip apply='' revert=''
    pick kind "$@"
    pick edge e1 e2
    pick family 4 6
    ((family == 4)) || ip=ip6
    local far=${FAR[$edge]}
    "$kind"
    for ((other = 0; other < number; other++)); do # removing either would remove both
        if [[ ${WHERE[other]}:${REVERT[other]} == "$edge:${revert%; }" ]]; then
            random_setting "$@"
            return
        fi
    done
    WHERE+=("$edge") KIND+=("$kind") APPLY+=("${apply%; }") REVERT+=("${revert%; }")
}
