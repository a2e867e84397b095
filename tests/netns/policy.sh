#!/bin/bash
# With the default path, a call meets the edge's firewall, NAT, IPsec policies and tc.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# network TYPE agent|attach
network() {
    needs nft
    topology
    accept_xdp_frames
    tc -netns e1 qdisc add dev lan0 clsact # the kernel drops packets while it adds a qdisc
    nodes
    pseudowire voice "$1"
    if [[ $2 == agent ]]; then
        start_agent e1 e2
        wait_until_up e1 e2
        wait_until on_path e1 xdp
    else
        attach_edges
    fi
}

# chain TYPE HOOK RULES
chain() {
    on e1 nft "table ip site { chain $2 { type $1 hook $2 priority 0; $3; }; }"
}

# add_policy KIND: on e1. The first six let a conversation through, and the others do not.
add_policy() {
    local sites="src ${SITE4[e1]} dst ${SITE4[e2]}"
    local filter='tc filter add dev lan0 ingress priority 7 protocol ip u32 match ip'
    case $1 in
    firewall) chain filter forward 'ct state new,established counter' ;;
    stateful) chain filter forward 'policy drop; ct state established accept; iif lan0 accept' ;;
    nat) chain nat postrouting "oif wan0 udp sport 20100 counter snat to ${IPV4[h1]}" ;;
    ipsec) on e1 sh -c "ip xfrm policy add $sites dir out" ;;
    filter) on e1 sh -c "$filter sport 20100 0xffff classid 1:1" ;;
    shaper) tc -netns e1 qdisc add dev wan0 root tbf rate 100mbit burst 100k limit 1m ;;
    firewall-drop) chain filter forward 'udp dport 20000-20999 drop' ;;
    ipsec-without-keys) on e1 sh -c "ip xfrm policy add $sites dir out tmpl proto esp" ;;
    filter-away) on e1 sh -c "$filter protocol 17 0xff action mirred egress redirect dev lan0" ;;
    esac
}

remove_policy() {
    case $1 in
    ipsec*) ip -netns e1 xfrm policy flush ;;
    filter*) tc -netns e1 filter delete dev lan0 ingress priority 7 ;;
    *) on e1 nft delete table ip site ;;
    esac
}

# The kernel has told the agent by the time the command ends, and so before it is asked anything.
# KIND WORD-IN-THE-REASON
expect_policy_to_end_xdp() {
    wait_until on_path e1 xdp
    add_policy "$1"
    hcpw e1 show ldp > /dev/null
    expect 'the path' "$(shown e1 pseudowires '.node | .path + .path_reason')" '~' "^tc.*$2"
    expect 'what show says' "$(hcpw e1 show | grep path:)" '~' "tc.*$2"
}

policies_come_and_go_in_mid_call_and_nothing_is_lost() {
    network "$1" agent
    local kind
    start_conversation
    for kind in firewall:nftables nat:nftables ipsec:IPsec filter:lan0; do
        expect_policy_to_end_xdp "${kind%:*}" "${kind#*:}"
        wait_until conversation_is_compressed
        remove_policy "${kind%:*}"
    done
    wait_until on_path e1 xdp
    wait_until conversation_is_compressed
    end_conversation 0

    expect_policy_to_end_xdp shaper tbf
    start_capture
    call h1 h2
    stop_capture
    expect_intact
    expect_compressed core 2002 100
    expect 'packets shaped' \
        "$(tc -netns e1 -json -statistics qdisc show dev wan0 root | jq '.[0].packets')" -ge 100
}

# It lets in only answers, so it must see what leaves. Even a plain router drops the answers that
# come before the first packet that it sees leave. TYPE agent|attach
a_stateful_firewall_lets_answers_in_and_strangers_not() {
    network "$1" "$2"
    start_conversation --linger 200
    add_policy stateful
    wait_until on_path e1 tc
    wait_until conversation_is_compressed
    call h2 h1 --port 20002 --packets 5 --linger 100
    expect 'packets from a stranger' "${CALL[intact]}" = 0
    end_conversation 20
}

a_masqueraded_call_is_compressed_both_ways() {
    topology
    nodes
    pseudowire voice "$1" match='udp port 20000-20999'
    chain nat postrouting 'oifname wan0 udp dport 20000-20999 masquerade'
    ip -netns e2 route delete "${SITE4[e1]}"
    start_agent e1 e2
    wait_until_up e1 e2
    start_capture
    start_capture far h2 eth0
    call h1 h2 --socket --source-port 20100 --port 20200
    expect_intact
    ip -netns h1 address add "${IPV4[e1]}" dev lo # only so that the receiver can bind to it
    start_capture near h1 eth0
    call h2 h1 --source-port 20200 --port 20100 --destination "${IPV4[e1]}" --linger 200
    stop_capture near
    stop_capture far
    stop_capture
    expect 'translated' "$(count_frames far "udp and src ${IPV4[e1]}")" = 100
    expect 'answers' "$(count_frames near "udp and dst ${IPV4[h1]}")" = 100
    expect 'plain packets' "$(count_frames core 'udp portrange 20000-20999')" = 0
}

expect_nothing_to_leave() {
    local before
    before=$(carried e1)
    start_capture
    call h1 h2 --packets 20 --linger 100 "$@"
    stop_capture
    expect 'packets that arrived' "${CALL[intact]}" = 0
    expect 'plain packets' "$(count_frames core 'udp portrange 20000-20999')" = 0
    expect 'packets compressed' "$(carried e1)" = "$before"
}

# The call has a context, and so would take the fast path. Two seconds are 400 packets.
a_policy_stops_a_call_within_two_seconds() {
    network "$1" agent
    local kind before
    for kind in firewall-drop ipsec-without-keys filter-away; do
        wait_until on_path e1 xdp
        start_call talk h1 h2 --linger 0
        add_policy $kind
        before=$(delivered talk)
        wait_until on_path e1 tc
        end_call talk
        expect "packets that passed $kind" $((CALL[intact] - before)) -le 400
        expect_nothing_to_leave
        remove_policy $kind
    done
}

# attach|TERM|KILL: nobody is left to notice the rule.
with_no_agent_a_new_rule_holds() {
    if [[ $1 == attach ]]; then
        network ecrtp attach
    else
        network ecrtp agent
    fi
    start_conversation
    [[ $1 == attach ]] || stop e1-agent "$1"
    wait_until on_path e1 tc
    wait_until conversation_is_compressed
    end_conversation 0
    local kind
    for kind in firewall-drop ipsec-without-keys filter-away; do
        add_policy $kind
        expect_nothing_to_leave --source-port 20100 --port 20200
        remove_policy $kind
    done
}

check_lists_what_xdp_bypasses() {
    needs nft
    topology
    tc -netns e1 qdisc add dev lan0 clsact
    nodes path=xdp
    pseudowire voice ecrtp
    local kind word
    for kind in firewall ipsec shaper filter; do
        add_policy $kind
    done
    expect_status 0 hcpw e1 check
    for word in nftables IPsec 'the tbf qdisc on wan0' 'a tc filter on the ingress of lan0'; do
        expect 'the warnings' "$OUTPUT" '~' "path = xdp bypasses $word"
    done
}

for type in ecrtp rohc; do
    check policies_come_and_go_in_mid_call_and_nothing_is_lost $type
    check a_policy_stops_a_call_within_two_seconds $type
    check a_masqueraded_call_is_compressed_both_ways $type
done
check a_stateful_firewall_lets_answers_in_and_strangers_not rohc agent
check a_stateful_firewall_lets_answers_in_and_strangers_not ecrtp attach
for end in attach TERM KILL; do
    check with_no_agent_a_new_rule_holds $end
done
check check_lists_what_xdp_bypasses
