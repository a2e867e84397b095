#!/bin/bash
# In the tc path, packets are compressed after the firewall and before the shaper.
#
#   h1 ---- e1 [nftables, hcpw, HTB] ==== core ==== e2 ---- h2

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/shaper.sh"

charged() {
    tc -netns e1 -json -statistics qdisc show dev wan0 |
        jq --raw-output '.[] | select(.handle == "10:") | "\(.packets) packets, \(.bytes) octets"'
}

the_class_is_kept_and_charged_the_compressed_size() {
    topology
    shape 10mbit 1600 1000
    nodes path=tc
    pseudowire voice ecrtp
    attach_edges
    call h1 h2
    expect_intact
    # Three FULL_HEADERs of 80 octets, and then Ethernet's minimum. Plain packets would take 74.
    expect 'class 1:10' "$(charged)" = "100 packets, $((3 * 80 + 97 * 60)) octets"
    hcpw e1 detach
    expect 'after detach' "$(tc -netns e1 qdisc show dev wan0)" '~' 'htb 1: root'
}

# The allowance is a burst with next to no refill, so that the outcome does not hang on timing:
# 56,000 octets hold 900 compressed packets, but only 757 plain ones.
calls_that_overflow_a_class_fit_when_compressed() {
    topology
    shape 8kbit 56000 10
    call h1 h2 --flows 10 --packets 90 --interval 2000 --linger 300
    expect 'plain packets lost' "${CALL[lost]}" -gt 0

    shape 8kbit 56000 10
    nodes path=tc
    pseudowire voice ecrtp
    attach_edges
    call h1 h2 --flows 10 --packets 90 --interval 2000
    expect_intact
}

the_firewalls_of_both_edges_see_the_call() {
    static_network ecrtp path=tc
    local edge
    for edge in e1 e2; do
        on $edge nft 'add table inet wall; add chain inet wall transit { type filter hook forward priority 0; }
            add rule inet wall transit udp dport 20000 numgen inc mod 10 5 drop'
    done
    start_capture
    call h1 h2 --linger 300
    stop_capture
    expect_compressed core 2002 90
    expect 'the call' "${CALL[summary]}" '~' '^sent=100 intact=81 lost=19 wrong=0 '
}

check the_class_is_kept_and_charged_the_compressed_size
check calls_that_overflow_a_class_fit_when_compressed
check the_firewalls_of_both_edges_see_the_call
