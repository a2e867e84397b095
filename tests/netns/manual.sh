#!/bin/bash
# The commands and the configuration in docs/deploying.md, read from the page and run on e1.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/manual.sh"

the_first_pseudowire_comes_and_goes() {
    topology
    node e2
    pseudowire_end e2 voice ecrtp
    hcpw e2 attach
    follow 'Before you start'
    printed 'The first pseudowire' ini > e1.conf
    expect 'show' "$(follow 'The first pseudowire')" '~' 'state: up'
    start_capture
    call h1 h2
    stop_capture
    expect_intact
    expect_compressed core 2002 100

    follow 'Undoing it'
    start_capture
    call h1 h2
    stop_capture
    expect_intact
    expect 'plain packets' "$(count_frames core udp)" = 100
}

static_edges_join_a_live_link_without_loss() {
    topology
    start_call talk h1 h2
    local edge
    for edge in e1 e2; do
        node $edge
        pseudowire_end $edge voice ecrtp
        grep -v ^match $edge.conf > without-match.conf
        on $edge "$HCPW" -c without-match.conf attach
        let_call_run talk
    done
    hcpw e1 reload
    let_call_run talk
    end_call talk
    expect_intact
    expect 'packets compressed' "$(carried e1)" -gt 0
}

the_shaper_puts_voice_first() {
    static_network ecrtp path=tc
    follow Shaping
    call h1 h2 --tos 0xb8
    expect_intact
    expect 'class 1:10' "$(tc -netns e1 -statistics class show dev wan0 classid 1:10)" '~' \
        'Sent 6060 bytes 100 pkt'
}

check the_first_pseudowire_comes_and_goes
check static_edges_join_a_live_link_without_loss
check the_shaper_puts_voice_first
