# shellcheck shell=bash
# The network that the demo, the live tests and the VM tests share:
#
#    h1                e1               core               e2                h2
#   eth0 --------- lan0  wan0 ------ west  east ------ wan0  lan0 --------- eth0
#    .2             .1    .1          (bridge)          .2    .1             .2
#   198.51.100.0/24                 192.0.2.0/24               203.0.113.0/24
#   2001:db8:1::/64                 2001:db8::/64              2001:db8:2::/64
#
# The edges route to each other's sites. Offloads are as the kernel sets them.

# shellcheck disable=SC2034 # for the tests
declare -gA \
    IPV4=([h1]=198.51.100.2 [e1]=192.0.2.1 [e2]=192.0.2.2 [h2]=203.0.113.2) \
    IPV6=([h1]=2001:db8:1::2 [e1]=2001:db8::1 [e2]=2001:db8::2 [h2]=2001:db8:2::2) \
    SITE4=([e1]=198.51.100.0/24 [e2]=203.0.113.0/24) \
    SITE6=([e1]=2001:db8:1::/64 [e2]=2001:db8:2::/64) \
    FAR=([h1]=h2 [e1]=e2 [e2]=e1 [h2]=h1) \
    EDGE=([h1]=e1 [h2]=e2) \
    MAC=()

declare -gi LINKS=0

# namespace NAME...: each has its loopback up, and its IPv6 addresses are usable at once.
namespace() {
    local name
    for name; do
        ip netns add "$name"
        on "$name" sh -ec 'ip link set lo up
            echo 0 > /proc/sys/net/ipv6/conf/default/accept_dad
            echo 0 > /proc/sys/net/ipv6/conf/default/router_solicitations
            echo 0 > /proc/sys/net/ipv4/conf/default/rp_filter
            echo 0 > /proc/sys/net/ipv4/conf/all/rp_filter'
    done
}

# router NAME...: namespaces that forward.
router() {
    local name
    namespace "$@"
    for name; do
        on "$name" sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1
    done
}

# cable NAMESPACE:DEVICE NAMESPACE:DEVICE: a veth pair, still down, with $QUEUES queues (1) and
# the addresses ${MAC[NAMESPACE:DEVICE]}. The kernel puts off a link's coming up for a second if
# both ends have the same index, so no two do.
cable() {
    local end words=()
    for end in "$1" "$2"; do
        LINKS+=1
        printf -v "MAC[$end]" '02:00:00:00:00:%02x' "$LINKS"
        words+=("name ${end#*:} index $((100 + LINKS)) netns ${end%:*} address ${MAC[$end]}
            numtxqueues ${QUEUES:-1} numrxqueues ${QUEUES:-1}")
    done
    # shellcheck disable=SC2086 # each end is a list of words
    ip link add ${words[0]} type veth peer ${words[1]}
}

# ips NAMESPACE: runs the `ip` commands on standard input.
ips() {
    ip -netns "$1" -batch -
}

# site HOST: numbers the link between a host and its edge.
site() {
    local edge=${EDGE[$1]}
    local gateway4=${IPV4[$1]%2}1 gateway6=${IPV6[$1]%2}1
    ips "$edge" <<- END
		address add $gateway4/24 dev lan0
		address add $gateway6/64 dev lan0
		link set lan0 up
	END
    ips "$1" <<- END
		address add ${IPV4[$1]}/24 dev eth0
		address add ${IPV6[$1]}/64 dev eth0
		link set eth0 up
		route add default via $gateway4
		route add default via $gateway6
	END
}

# uplink EDGE: numbers wan0, and routes the far site over it.
uplink() {
    local far=${FAR[$1]}
    ips "$1" <<- END
		address add ${IPV4[$1]}/24 dev wan0
		address add ${IPV6[$1]}/64 dev wan0
		link set wan0 up
		route add ${SITE4[$far]} via ${IPV4[$far]}
		route add ${SITE6[$far]} via ${IPV6[$far]}
	END
}

bridge_core() {
    ips core <<- END
		link add bridge0 type bridge mcast_snooping 0
		link set bridge0 addrgenmode none
		link set west addrgenmode none master bridge0
		link set east addrgenmode none master bridge0
		link set bridge0 up
		link set west up
		link set east up
	END
}

# True once every link in these namespaces can carry a packet.
links_are_up() {
    local name
    for name; do
        [[ $(ip -netns "$name" -details -oneline link show type veth) != \
            *state\ @(DOWN|LOWERLAYERDOWN|disabled)* ]] || return
    done
}

# bring_up: numbers and starts a network that has the picture's namespaces and devices.
bring_up() {
    bridge_core
    site h1
    site h2
    uplink e1
    uplink e2
    wait_until links_are_up h1 e1 core e2 h2
}

# topology: builds the picture above. `QUEUES=4 topology` gives every link four queues.
topology() {
    namespace h1 h2 core
    router e1 e2
    cable h1:eth0 e1:lan0
    cable h2:eth0 e2:lan0
    cable e1:wan0 core:west
    cable e2:wan0 core:east
    bring_up
}

# Makes the edges' neighbours take frames straight from XDP, as they would from a real NIC.
accept_xdp_frames() {
    local end
    for end in h1:eth0 core:west core:east h2:eth0; do
        on "${end%:*}" ethtool -K "${end#*:}" gro on
    done
}

# core_mtu MTU
core_mtu() {
    local end
    for end in core:west core:east e1:wan0 e2:wan0; do
        ip -netns "${end%:*}" link set "${end#*:}" mtu "$1"
    done
}

# lose PORT [CONDITION]: the core drops the labelled frames that come in on `west` or `east` and
# meet the nftables condition. It replaces what was asked of that port before.
lose() {
    on core nft "add table netdev $1; flush table netdev $1
        add chain netdev $1 loss { type filter hook ingress device $1 priority 0; }
        add rule netdev $1 loss ether type 0x8847 ${2:-} drop"
}

# heal PORT
heal() {
    on core nft delete table netdev "$1"
}
