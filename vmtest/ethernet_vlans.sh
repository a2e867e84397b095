#!/bin/bash
# Sites on VLAN devices of different numbers, joined by an ethernet-vlan pseudowire.

source "${BASH_SOURCE[0]%/*}/../tests/netns/lib/test.sh"
source "$ROOT/tests/netns/lib/circuits.sh"

# move_to_vlan HOST ID
move_to_vlan() {
    ips "$1" <<- END
		address flush dev eth0
		link add link eth0 name tagged up type vlan id $2
		address add ${IPV4[$1]}/24 dev tagged
	END
}

# One edge runs each path. The control word is changed by attaching again.
tagged_sites_ping_and_move_a_file() {
    local control_word
    ethernet_topology
    move_to_vlan h1 10
    move_to_vlan h2 20
    for control_word in yes no; do
        circuit_node e1 path=xdp
        circuit_node e2 path=tc
        pseudowire_end e1 link ethernet-vlan circuit=lan0 vlan=10 control-word=$control_word
        pseudowire_end e2 link ethernet-vlan circuit=lan0 vlan=20 control-word=$control_word
        attach_edges
        expect_ping_and_file
    done
}

check tagged_sites_ping_and_move_a_file
