#!/bin/bash
# Calls cross a static pseudowire compressed, with no process alive on either edge.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2
#               ^ captured here: label 2002 goes east, label 2001 west

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# RFC 4901 section 5: G.729 under ECRTP with N = 2.
the_example_of_rfc_4901() {
    static_network ecrtp local-labels=1001 -- tunnel-labels=1001
    start_capture
    call h1 h2 --packets 10
    stop_capture
    expect_intact
    expect 'labels' "$(pw_column labels core 2002)" = 003e90ff007d21ffx10
    expect 'packet types' "$(pw_column type core 2002)" = '2x3 8x3 6x4'
    expect 'lengths' "$(pw_column length core 2002)" = '62x3 36x3 26x4'
    expect 'frame sizes' "$(pw_column size core 2002)" = '84x3 60x7'

    local frames
    mapfile -t frames < <(pw_frames core 2002 | cut -d' ' -f5)
    # The length fields hold CID 0 and link sequence 0, and e1 has taken one from the TTL.
    expect 'FULL_HEADER' "${frames[0]}" '~' \
        '^4500[4-7].00....00003f11....c6336402cb00710227104e200000'
    # CID 0, no flags, link sequence 9, UDP checksum, 20 octets of speech, 12 of padding.
    expect 'COMPRESSED_RTP' "${frames[9]}" '~' '^0009.{4}.{40}0{24}$'
    expect 'frames coming back' "$(pw_frames core 2001)" = ''
}

# Each line of options is a way in which real calls differ from the example.
real_calls_cross() {
    static_network "$1" path="$2"
    wait_for_min_wrap # calls with no usable checksum depend on their generation
    local options port=20000 sent=0
    start_capture
    while read -ra options; do
        call h1 h2 --packets 130 --interval 200 --port $((port += 2)) "${options[@]}"
        expect_intact
        sent=$((sent + CALL[sent]))
    done <<- END
		--silence --dtmf --ip-id irregular --flows 3
		--silence --ip-id random --checksum zero
		--dtmf --ip-id constant --checksum wrong --payload 160 --tos 0xb8
		-6 --silence --dtmf --flows 2
		-6 --checksum wrong --payload 1200
	END
    call h2 h1 --silence --dtmf --packets 130 --interval 200
    expect_intact
    stop_capture
    expect_compressed core 2002 $sent
    expect_compressed core 2001 130
}

# The edges send straight from XDP to neighbours that can take that, or run after the driver.
every_xdp_mode_carries_a_call() {
    topology
    [[ $1 != native ]] || accept_xdp_frames
    nodes path=xdp xdp-mode="$1"
    pseudowire voice ecrtp
    attach_edges
    expect 'the mode' "$(ip -netns e1 link show wan0)" '~' " xdp${1#native}[ /]"
    start_capture
    call h1 h2
    expect_intact
    call h1 h2 -6
    expect_intact
    stop_capture
    expect_compressed core 2002 200
}

# CIDs above 255 take the 16-bit packet types, and the others keep the short ones.
cids_are_as_short_as_they_can_be() {
    static_network crtp -- contexts=300
    start_capture
    call h1 h2 --flows 300 --packets 4 --interval 20000
    stop_capture
    expect_intact
    expect 'packet types' "$(pw_column type core 2002)" '~' '^2x300 .*6x256 7x44$'
}

# An RTCP receiver report and a STUN request share the call's ports (RFC 5761 section 4).
other_protocols_on_the_port_leave_the_call_alone() {
    static_network ecrtp
    local data others=()
    for data in 80c90001aabbccdd 000100002112a442000102030405060708090a0b; do
        others+=("$(ethernet h1:eth0 e1:lan0 0800)$(
            ipv4_udp "${IPV4[h1]}" "${IPV4[h2]}" 64 10000 20000 $data)")
    done
    start_call talk h1 h2 --checksum zero --linger 0
    start_capture
    start_capture far h2 eth0
    inject h1 eth0 "${others[@]}" "${others[@]}"
    let_call_run talk
    stop_capture
    stop_capture far
    expect 'RTCP and STUN delivered' "$(count_frames far 'udp and udp[9] != 18')" = 4
    expect "the call's packet types" "$(pw_frames core 2002 | awk '
        $1 == 2 ? substr($5, 7, 2) == "00" : $5 ~ /^00/ { print $1 }' | uniq)" = 6
}

udp_that_is_not_rtp_is_compressed_as_udp() {
    static_network crtp
    local frame
    frame=$(ethernet h1:eth0 e1:lan0 0800)$(ipv4_udp "${IPV4[h1]}" "${IPV4[h2]}" 64 5000 5001 68690a)
    spawn listener h2 socat -u UDP-RECV:5001 -
    wait_until prints :5001 on h2 ss -Hlun
    wait_for_min_wrap # until then, generations from before the start may still be in use
    start_capture
    inject h1 eth0 "$frame" "$frame" "$frame"
    wait_until prints $'^hi\nhi\nhi$' cat listener.log
    stop_capture
    expect 'packet types' "$(pw_column type core 2002)" = '2x1 5x2'
}

check the_example_of_rfc_4901
for path in xdp tc; do
    for scheme in crtp ecrtp iphc; do
        check real_calls_cross $scheme $path
    done
done
check every_xdp_mode_carries_a_call native
check every_xdp_mode_carries_a_call generic
check cids_are_as_short_as_they_can_be
check other_protocols_on_the_port_leave_the_call_alone
check udp_that_is_not_rtp_is_compressed_as_udp
