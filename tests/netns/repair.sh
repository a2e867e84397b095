#!/bin/bash
# The core loses frames, or the far edge its contexts, and BPF alone repairs the damage.
#
#   h1 ---- e1 ==== west [core] east ==== e2 ---- h2
#                    ^ loses calls   ^ loses feedback

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# A call slow enough that feedback is back before its next packet, and soon sure of its losses.
PACED=(--interval 3000 --linger 300)

ecrtp_rides_out_bursts_without_feedback() {
    static_network ecrtp -- loss-burst=2
    lose west 'numgen inc mod 10 { 4, 5 }'
    start_capture
    call h1 h2 --packets 300 --silence --dtmf --ip-id irregular --checksum "$1" --linger 300
    stop_capture
    expect 'the call' "${CALL[summary]}" '~' '^sent=300 intact=240 lost=60 wrong=0 '
    expect 'feedback' "$(pw_frames core 2001)" = ''
}

context_state_repairs_a_longer_burst() {
    static_network "$1" path="$2"
    lose west 'numgen inc mod 1000 20-31'
    start_capture
    call h1 h2 --packets 60 "${PACED[@]}" --ip-id irregular
    stop_capture
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'packets lost at the end' "${CALL[final_gap]}" = 0
    # RFC 2508 section 3.3.5: 8-bit CIDs, one context, CID 0, invalid, and the last good sequence.
    expect 'feedback' "$(pw_frames core 2001 | head -n1)" '~' '^10 7 60 007d1.ff 01010083[0-3].0+$'
    expect 'packet types' "$(pw_column type core 2002)" '~' '^2x[13] [^2].* 2x[13] [^2]'
    expect 'packets lost' "${CALL[lost]}" = $((12 + $(dropped e2)))
}

lost_feedback_is_repeated_but_rate_limited() {
    static_network crtp
    lose east
    start_call talk h1 h2 --interval 500 --packets 300000 --linger 300
    start_capture back core east
    lose west 'numgen inc mod 1000000 0-11'
    wait_until prints '^[0-9]x([3-9]|..)$' pw_column length back 2001
    stop_capture back
    heal east
    let_call_run talk
    end_call talk
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'CONTEXT_STATE packets' "$(pw_frames back 2001 | wc -l)" -lt $((CALL[lost] / 4))
}

calls_recover_when_the_far_edge_loses_its_state() {
    static_network "$1" path="$2"
    [[ $1 != iphc ]] || wait_for_min_wrap
    start_call talk h1 h2 --flows 3 --linger 300
    hcpw e2 detach
    hcpw e2 attach
    let_call_run talk 60
    end_call talk
    expect 'wrong packets' "${CALL[wrong]}" = 0
    expect 'packets lost at the end' "${CALL[final_gap]}" = 0
    # IPHC has no feedback for UDP, and waits for its next periodic FULL_HEADER.
    [[ $1 == iphc ]] || expect 'packets that found no context' "$(dropped e2)" -le 9
}

check ecrtp_rides_out_bursts_without_feedback valid
check ecrtp_rides_out_bursts_without_feedback wrong
check context_state_repairs_a_longer_burst crtp xdp
check context_state_repairs_a_longer_burst ecrtp xdp
check context_state_repairs_a_longer_burst ecrtp tc
check lost_feedback_is_repeated_but_rate_limited
check calls_recover_when_the_far_edge_loses_its_state crtp xdp
check calls_recover_when_the_far_edge_loses_its_state ecrtp tc
check calls_recover_when_the_far_edge_loses_its_state iphc xdp
