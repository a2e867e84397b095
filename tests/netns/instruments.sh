#!/bin/bash
# The other tests trust the traffic tool and the captures. These check them, with no hcpw about.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2        plain kernel forwarding

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# tamper RULE: applies an nftables rule to the packets that e1 forwards.
tamper() {
    on e1 nft "add table inet t; add chain inet t c { type filter hook forward priority 0; };
        flush chain inet t c; add rule inet t c $1"
}

plain_routers_deliver_calls_intact() {
    topology
    call h1 h2 --flows 3 --packets 150 --silence --dtmf --ip-id irregular --checksum wrong
    expect_intact
    expect 'packets' "${CALL[intact]}" = 450
    call h2 h1 -6 --dtmf
    expect_intact
    call h1 h2 -6 --socket --flows 2
    expect_intact
    call h1 h2 --socket --segments 10
    expect_intact
    start_call talk e1 h2 --socket
    end_call talk
    expect_intact
}

loss_and_damage_are_counted() {
    topology
    tamper 'udp dport 20000 numgen inc mod 50 < 3 drop'
    call h1 h2 --linger 300
    expect 'the call' "${CALL[summary]}" '~' 'sent=100 intact=94 lost=6 wrong=0 .* longest_gap=3'

    tamper 'udp dport 20000 numgen inc mod 50 == 7 ip dscp set 1'
    call h1 h2 --linger 300
    expect 'the call' "${CALL[summary]}" '~' 'sent=100 intact=98 lost=2 wrong=2'
}

captures_hold_the_frames_that_passed() {
    topology
    local ethernet="${MAC[e2:wan0]} ${MAC[e1:wan0]} 8847"
    start_capture
    inject e1 wan0 "$ethernet 003e90ff 007d21ff 0610 abcd" "$ethernet 007d21ff 0610 abce" \
        "$ethernet 007d31ff 0610 abcf"
    call h1 h2
    stop_capture
    expect 'UDP packets' "$(count_frames core udp)" = 100
    expect 'label 2002' "$(pw_frames core 2002)" = \
        $'6 4 26 003e90ff007d21ff abcd\n6 4 22 007d21ff abce'
    expect 'its types' "$(pw_column type core 2002)" = 6x2
}

check plain_routers_deliver_calls_intact
check loss_and_damage_are_counted
check captures_hold_the_frames_that_passed
