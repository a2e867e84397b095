#!/bin/bash
# Frame Relay, HDLC, PPP, ATM and TDM between two agents.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/lines.sh"

PAYLOAD=$(printf '%02x' {1..48})
AAL5_EXAMPLE=$(printf '%080d' 0)00000028864d7f99

circuit() {
    shown "$1" circuits ".circuits[0] | $2"
}

# DLCIs 102, 103, 201 and 301 are 1861, 1871, 3091 and 48d1.
dlcis_are_rewritten_and_survive_a_reload() {
    line_network path="$2"
    cable_lines
    line_end e1 voice "$1" pw-id=1 dlci=102
    line_end e2 voice "$1" pw-id=1 dlci=201
    start_lines
    expect_crossing e1 $'187103cc00\n1a6f03cc01\n18\n186103cc02' $'329f03cc01\n309103cc02'
    expect_crossing e2 "309503cc$(printf '%03000d' 0)" "186503cc$(printf '%03000d' 0)"
    expect 'drops on the line' "$(circuit e1 '.dropped | [.bad_frame, .unknown_channel]')" = '[1,1]'
    line_end e1 second "$1" pw-id=2 dlci=103
    line_end e2 second "$1" pw-id=2 dlci=301
    hcpw e1 reload
    hcpw e2 reload
    expect_crossing e1 186103cc03 309103cc03
    wait_until_up e1 e2
    expect_crossing e1 $'187103cc04\n186103cc05' $'48d103cc04\n309103cc05'
    expect 'show circuits' "$(hcpw e1 show circuits)" '~' 'line0: Frame Relay on udp.*DLCI 102: up.*DLCI 103: up'
    expect metrics "$(hcpw e1 metrics)" '~' 'hcpw_circuit_up\{circuit="line0"\} 1'
    expect 'verified' "$(first e1 .verified)" = true
    hcpw e1 ping second --count 1
}

a_frame_crosses_and_is_captured() {
    needs tshark
    line_network
    cable_lines
    line_pseudowire voice "$1" "${@:2}"
    start_lines
    spawn tap e1 "$HCPW" -c e1.conf capture voice -w tapped.pcapng
    wait_until test -s tapped.pcapng
    expect_crossing e1 ff03c0210901000800000001
    expect_crossing e2 "ff030021$(printf '%03000d' 1)"
    stop tap
    expect "the line's side" "$(tshark -r - -Y 'frame.interface_name == "voice attachment"' -T fields \
        -e frame.len < tapped.pcapng 2> /dev/null | xargs)" = '12 1504'
}

# The HECs of VCs 1/100 and 2/200, with and without the bit of a frame's last cell.
cells_cross() {
    line_network
    cable_lines
    line_end e1 voice "$1" pw-id=1 vpi=1 vci=100
    line_end e2 voice "$1" pw-id=1 vpi=2 vci=200
    plug_in e1 e2
    start_agent e1
    wait_until prints "0010064a..106a6a" heard e1
    start_agent e2
    wait_until_up e1 e2
    say e1 "0010064200$PAYLOAD" "0000000152$PAYLOAD"
    expect_crossing e1 "0010064240$AAL5_EXAMPLE" "00200c826d$AAL5_EXAMPLE"
    expect 'the line' "$(circuit e1 '[.dropped.bad_fcs, .consumed.idle_cell]')" = '[1,1]'
}

cells_go_together_as_far_as_the_peer_allows() {
    line_network
    cable_lines
    line_end e1 voice atm-port pw-id=1 cell-wait=100ms
    line_end e2 voice atm-port pw-id=1 max-cells=4
    start_agent e1 e2
    wait_until_up e1 e2
    stream cells 1000 5000
    expect cells "$STREAM" = 'intact=1000 filled=0 wrong=0'
    expect 'packets' "$(carried e1)" -ge 250
    expect 'packets' "$(carried e1)" -lt 260
}

an_e1_keeps_its_alignment_through_loss() {
    line_network
    cable_lines
    line_pseudowire voice satop-e1 pw-id=1 jitter-buffer=200ms bfd=no
    start_agent e1 e2
    wait_until_up e1 e2
    wait_until prints 'alarms: no_signal, far_no_signal' hcpw e2 show
    lose west 'meta length gt 256 numgen inc mod 100 == 50'
    stream e1 1000 1000
    expect 'the stream' "$STREAM" = 'intact=990 filled=10 wrong=0'
}

a_mismatch_is_a_reason() {
    local -A cases=(
        [mtu]='hdlc mtu=1400;hdlc;^mtu_mismatch'
        [type]='frame-relay dlci=102;frame-relay-martini dlci=102;^type_mismatch'
        [size]='satop-e1 payload-size=128;satop-e1;^parameter_mismatch: local payload-size 128, remote 256'
        [cem]='cem payload-size=700;cem;^parameter_mismatch: local payload-size 700, remote 783'
        [control-word]='ppp;ppp control-word=no;^up'
    )
    local one other reason
    IFS=';' read -r one other reason <<< "${cases[$1]}"
    line_network
    cable_lines
    # shellcheck disable=SC2086 # lists of words
    line_end e1 voice $one pw-id=1 && line_end e2 voice $other pw-id=1
    start_agent e1 e2
    wait_until prints "$reason" state e1
}

# ask EDGE: its router asks for a full status, in ANSI's form, and prints the answer's one PVC.
ask() {
    local before last
    before=$(heard "$1" | wc -l) last=$(heard "$1" | tail -n 1)
    say "$1" "00010308007595010100030201$(cut -c 25-26 <<< "${last:-$(printf '%026d' 0)}")"
    wait_until has_heard "$1" $((before + 1))
    heard "$1" | tail -n 1 | cut -c 29-
}

# e1's line ends at a router, and e2's at a switch.
a_pvc_and_its_pseudowire_follow_each_other() {
    line_network
    cable_line e1
    cable_line e2 lmi=ansi lmi-role=dte lmi-interval=1s
    line_pseudowire voice frame-relay pw-id=1 dlci=102
    plug_in e1 e2
    start_agent e1
    wait_until prints '^up$' circuit e1 .state
    expect 'the PVC, new and inactive' "$(ask e1)" = 070306b088
    start_agent e2
    wait_until prints '^070306b082$' ask e1
    wait_until prints '^circuit_down: .*LMI' state e2
    wait_until prints '^070306b080$' ask e1
    expect 'the far end' "$(state e1)" '~' '^remote_fault'
    wait_until prints '^circuit_down: .*102 is not active' answer_as_switch 80
    wait_until prints '^up$' answer_as_switch 82
    wait_until prints '^070306b082$' ask e1
}

# answer_as_switch STATUS: answers e2's last enquiry, and prints the state of its pseudowire.
answer_as_switch() {
    say e2 "00010308007d95010100030201$(heard e2 | tail -n 1 | cut -c 25-26)070306b0$1"
    state e2
}

# The FCS of these nine digits is 906e.
a_tty_is_framed_and_its_loss_is_signalled() {
    needs socat
    line_network
    section e1 'circuit line0' link=tty device="$WORK/e1.tty" speed=115200
    cable_line e2
    line_pseudowire voice hdlc pw-id=1
    plug_in e1 e2
    start_agent e1 e2
    for _ in 1 2; do
        wait_until prints '^circuit_down: .*e1.tty' state e1
        wait_until prints '^remote_fault' state e2
        spawn modem e1 socat PTY,link="$WORK/e1.tty",rawer UDP:127.0.0.1:10002,bind=127.0.0.1:10001
        wait_until_up e1 e2
        expect_crossing e1 7e3132333435367e3132333435363738396e907e 313233343536373839
        expect_crossing e2 313233343536373839 7e3132333435363738396e907e
        stop modem || true
    done
}

# No HDLC hardware is at hand. A tun stands in, with four octets of its own before each frame.
an_interface_carries_raw_frames() {
    needs socat
    line_network
    on e1 sysctl -qw net.ipv6.conf.default.disable_ipv6=1
    spawn modem e1 socat TUN,tun-name=hdlc0,iff-up UDP:127.0.0.1:10002,bind=127.0.0.1:10001
    section e1 'circuit line0' link=interface device=hdlc0
    cable_line e2
    line_pseudowire voice hdlc pw-id=1
    start_lines
    expect_crossing e1 000000198f0080350102 8f0080350102
    say e2 0f0080350304
    wait_until prints '.{8}0f0080350304' heard e1
    ip -netns e1 link set hdlc0 down
    wait_until prints '^circuit_down' state e1
    wait_until prints '^remote_fault' state e2
    ip -netns e1 link set hdlc0 up
    wait_until_up e1 e2
    expect_crossing e1 000000198f0080350506 8f0080350506
}

check dlcis_are_rewritten_and_survive_a_reload frame-relay xdp
check dlcis_are_rewritten_and_survive_a_reload frame-relay-martini tc
check a_frame_crosses_and_is_captured hdlc sequencing=yes
check a_frame_crosses_and_is_captured ppp pw-id=1 transport=udp
check cells_cross atm-vcc
check cells_cross atm-aal5
check cells_go_together_as_far_as_the_peer_allows
check an_e1_keeps_its_alignment_through_loss
for mismatch in mtu type size cem control-word; do
    check a_mismatch_is_a_reason $mismatch
done
check a_pvc_and_its_pseudowire_follow_each_other
check a_tty_is_framed_and_its_loss_is_signalled
check an_interface_carries_raw_frames
