#!/bin/bash
# Traffic as real senders leave it: checksums unfinished, segments joined, frames above a page.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2        every offload at its default

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# The receiving kernel checks the UDP checksums, so a wrongly finished one shows as a loss.
calls_from_sockets_arrive() {
    static_network ecrtp "${@:2}"
    local family
    start_capture
    for family in '' -6; do
        call h1 h2 $family --socket --packets 50
        expect_intact
        call h1 h2 $family --socket --packets 50 --segments 10 --port 20002
        expect_intact
    done
    stop_capture
    [[ $1 != compressed ]] || expect_compressed core 2002 200
}

# With GRO, e1 joins the packets of a burst before it routes them.
calls_joined_by_gro_arrive() {
    static_network ecrtp path="$1"
    on h1 ethtool -K eth0 tso off tx-udp-segmentation off
    on e1 ethtool -K lan0 gro on rx-udp-gro-forwarding on
    start_capture
    call h1 h2 --socket --segments 10
    stop_capture
    expect_intact
    expect_compressed core 2002 100
}

a_call_from_the_edge_itself_is_compressed_in_the_tc_path() {
    static_network ecrtp path=tc -- match='udp port 20000-20002'
    start_capture
    call e1 h2 --socket
    expect_intact
    call e1 e2 --socket -6 --port 20002
    expect_intact
    stop_capture
    expect_compressed core 2002 200
    expect 'lengths' "$(pw_column length core 2002)" '~' ' 26x[0-9]+$'
}

# transfer ADDRESS: copies 20 MB from h1 to h2 over TCP.
transfer() {
    head --bytes=20M /dev/urandom > /run/sent
    spawn server h2 socat -u TCP6-LISTEN:5001,reuseaddr CREATE:/run/received
    wait_until prints :5001 on h2 ss -Hltn
    on h1 socat -u OPEN:/run/sent "TCP:$1:5001"
    reap server
    expect 'the hash' "$(sha256sum < /run/received)" = "$(sha256sum < /run/sent)"
}

a_tcp_transfer_crosses_iphc() {
    topology
    core_mtu 1520
    nodes path="$1"
    pseudowire data iphc match=tcp reordering="$2"
    attach_edges
    wait_for_min_wrap
    transfer "${IPV4[h2]}"
    expect 'octets on the pseudowire' "$(carried e1 octets_before)" -ge 20000000
    transfer "[${IPV6[h2]}]"
    expect 'octets on the pseudowire' "$(carried e1 octets_before)" -ge 40000000
}

# Full-sized segments do not fit under a label, so the connection is split between the two paths.
a_tcp_transfer_crosses_a_core_with_no_room_for_labels() {
    static_network iphc path="$1" -- match=tcp
    transfer "${IPV4[h2]}"
}

frames_larger_than_a_page_are_never_cut() {
    topology
    core_mtu 9100
    local end
    for end in h1:eth0 e1:lan0 e2:lan0 h2:eth0; do
        ip -netns "${end%:*}" link set "${end#*:}" mtu 9000
    done
    nodes path="$1"
    pseudowire voice ecrtp
    attach_edges
    call h1 h2 --payload 8900 --packets 20 --dtmf
    expect_intact
    call h1 h2 --payload 5000 --packets 20 -6 --socket
    expect_intact
    call h1 h2 --payload 3400 --packets 20 --port 20002
    expect_intact
}

check calls_from_sockets_arrive compressed path=xdp
check calls_from_sockets_arrive compressed path=tc
check calls_from_sockets_arrive intact path=xdp xdp-mode=generic
check a_call_from_the_edge_itself_is_compressed_in_the_tc_path
for path in xdp tc; do
    check calls_joined_by_gro_arrive $path
    check a_tcp_transfer_crosses_iphc $path yes
    check a_tcp_transfer_crosses_iphc $path no
    check a_tcp_transfer_crosses_a_core_with_no_room_for_labels $path
    check frames_larger_than_a_page_are_never_cut $path
done
