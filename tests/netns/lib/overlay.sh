# shellcheck shell=bash disable=SC2153 # EDGE is set by topology.sh
# A core with no Ethernet header, laid over the usual topology. The device carries all that the
# edges send to each other, and its own packets use two further addresses on wan0.

declare -gA UNDERLAY=([e1]=192.0.2.201 [e2]=192.0.2.202)

underlay() {
    local edge
    topology
    for edge in e1 e2; do
        ip -netns $edge address add "${UNDERLAY[$edge]}/24" dev wan0
        ip -netns $edge route add "${UNDERLAY[${FAR[$edge]}]}" dev wan0 src "${UNDERLAY[$edge]}"
    done
}

# route_over EDGE DEVICE
route_over() {
    local far=${FAR[$1]}
    ips "$1" <<- END
		link set $2 up
		route replace ${IPV4[$far]} dev $2 src ${IPV4[$1]}
		route replace ${SITE4[$far]} dev $2
		route replace ${SITE6[$far]} dev $2
		route replace ${IPV6[$far]} dev $2 src ${IPV6[$1]}
	END
}

# tun_core [SOCAT-OPTION]: tun0 at each edge, joined by UDP.
tun_core() {
    local edge
    needs socat
    [[ -c /dev/net/tun ]] || skip 'needs /dev/net/tun'
    underlay
    for edge in e1 e2; do
        spawn "$edge-tun" $edge socat "TUN,tun-name=tun0,iff-up${1:+,$1}" \
            "UDP-DATAGRAM:${UNDERLAY[${FAR[$edge]}]}:7000,bind=${UNDERLAY[$edge]}:7000"
        wait_until prints LOWER_UP ip -netns $edge link show tun0
        ip -netns $edge link set tun0 mtu 1400
        route_over $edge tun0
    done
}

# calls_are_carried [OPTION]...: both ways, in IPv4 and IPv6, each packet by the pseudowire.
calls_are_carried() {
    local from family before
    for from in h1 h2; do
        for family in '' -6; do
            call $from "${FAR[$from]}" $family --packets 2 # so that every neighbour is known
            before=$(carried "${EDGE[$from]}")
            call $from "${FAR[$from]}" $family --packets 40 --silence --dtmf --port 20002 "$@"
            expect_intact
            expect 'packets carried' "$(carried "${EDGE[$from]}")" = $((before + 40))
        done
    done
}
