#!/bin/bash
# Access and core interfaces that are VLANs. One edge runs each path, so a call each way tries all.
#
#    h1              e1 (XDP)             core             e2 (tc)              h2
#   eth0 -VLAN 10- lan0   wan0 -VLAN 20- (bridge) -VLAN 20- wan0  lan0 -VLAN 30- eth0
#   trunk ====== lower0  lower1 ======== west east ====== lower1  lower0 ======= trunk

source "${BASH_SOURCE[0]%/*}/../tests/netns/lib/test.sh"

# vlan NAMESPACE:LOWER NAME ID
vlan() {
    ips "${1%:*}" <<- END
		link set ${1#*:} up
		link add link ${1#*:} name $2 type vlan id $3
	END
    MAC[${1%:*}:$2]=${MAC[$1]}
}

tagged_topology() {
    namespace h1 h2 core
    router e1 e2
    cable h1:trunk e1:lower0
    cable h2:trunk e2:lower0
    cable e1:lower1 core:west
    cable e2:lower1 core:east
    vlan h1:trunk eth0 10
    vlan e1:lower0 lan0 10
    vlan e1:lower1 wan0 20
    vlan e2:lower1 wan0 20
    vlan e2:lower0 lan0 30
    vlan h2:trunk eth0 30
    bring_up
}

# expect_tagged_and_compressed EDGE COUNT: the last is a COMPRESSED_RTP_8 with a Length of 26.
expect_tagged_and_compressed() {
    local tagged
    tagged=$(frames core "ether src ${MAC[$1:wan0]} and vlan 20 and mpls")
    expect "frames from $1" "$(wc -l <<< "$tagged")" = "$2"
    expect 'the last' "${tagged##*$'\n'}" '~' "^.{24}8100.0148847$(label "${IN_LABEL[${FAR[$1]}]}" 1)0668"
}

calls_cross_each_way() {
    start_capture
    call h1 h2 --packets 30 "$@"
    expect_intact
    call h2 h1 --packets 30 "$@"
    expect_intact
    stop_capture
    expect_tagged_and_compressed e1 30
    expect_tagged_and_compressed e2 30
}

calls_cross_vlans() {
    tagged_topology
    node e1 path=xdp
    node e2 path=tc
    pseudowire voice ecrtp
    attach_edges
    calls_cross_each_way
    calls_cross_each_way -6 --port 20002

    # Without offload, tags travel in the frame and not beside it.
    local end
    for end in h1:trunk e1:lower0 e1:lower1 e2:lower1 e2:lower0 h2:trunk core:west core:east; do
        on "${end%:*}" ethtool -K "${end#*:}" txvlan off rxvlan off
    done
    calls_cross_each_way --port 20004
    call h1 h2 --socket --packets 30
    expect_intact
    call h2 h1 --socket --packets 30
    expect_intact

    # The same port's untagged frames are not the access interface's.
    start_capture
    call h1 h2 --from-device trunk --port 20006 --packets 30
    stop_capture
    expect_intact
    expect 'plain packets' "$(count_frames core 'vlan 20 and udp port 20006')" = 30
}

check calls_cross_vlans
