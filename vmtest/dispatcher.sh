#!/bin/bash
# libxdp's dispatcher, which lets hcpw share an interface with other people's XDP programs.

source "${BASH_SOURCE[0]%/*}/../tests/netns/lib/test.sh"
source "$ROOT/tests/netns/lib/machine.sh"

programs_on_lan0() {
    on e1 xdp-loader status lan0 | awk '$1 == "=>" { print $3 }' | sort | xargs
}

# The second pseudowire's contexts do not fit in the first arrays.
upgrade_under_a_call() {
    hcpw e2 attach
    start_call talk h1 h2
    pseudowire_end e1 large crtp contexts=8192 in-label=3001 out-label=3002
    hcpw e1 attach
    let_call_run talk
    end_call talk
    expect_intact
    expect 'sent' "$(first e1 '.transmit | [.packets, .repairs]')" = "[${CALL[sent]},0]"
}

# A kernel that keeps programs which resize packets out of this libxdp's dispatcher says so in
# its log. There hcpw must leave the other program be, and work once it is gone.
hcpw_comes_upgrades_and_goes_beside_another_program() {
    needs xdp-loader
    local objects=(/usr/lib/*/bpf/xdpfilt_alw_eth.o) others=xdpfilt_alw_eth
    topology
    nodes path=xdp
    pseudowire voice crtp match='udp port 10000-19999'
    on e1 xdp-loader load --pin-path /sys/fs/bpf/filter lan0 "${objects[0]}"
    if OUTPUT=$(HCPW_DEBUG=1 hcpw e1 attach 2>&1); then
        upgrade_under_a_call
        expect 'the programs' "$(programs_on_lan0)" = "hcpw_xdp $others"
    else
        expect 'the refusal' "$OUTPUT" '~' 'changes packet data.*lan0: another XDP program'
        expect 'the programs' "$(programs_on_lan0)" = "$others"
        on e1 xdp-loader unload --all lan0
        others=''
        hcpw e1 attach
        upgrade_under_a_call
    fi
    hcpw e1 detach
    expect 'the programs' "$(programs_on_lan0) $(xdp_program e1 wan0)" = "$others null"
}

check hcpw_comes_upgrades_and_goes_beside_another_program
