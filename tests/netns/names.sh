#!/bin/bash
# Interfaces that the file gives by an alternative name.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/circuits.sh"

# As long as the kernel allows, and alike until their last characters.
LONG=$(printf 'n%.0s' {1..123})

name_interfaces() {
    ips e1 <<- END
		link property add dev lan0 altname inside altname ${LONG}lan0
		link property add dev wan0 altname outside altname ${LONG}wan0
	END
}

# access_and_core PATH short|long
access_and_core() {
    local names=(access=inside core=outside)
    [[ $2 == short ]] || names=(access="${LONG}lan0" core="${LONG}wan0")
    topology
    name_interfaces
    node e1 path="$1" "${names[@]}"
    node e2
    pseudowire voice ecrtp
    expect_status 0 hcpw e1 check
    expect 'what check misses' "$(grep -cE 'no interface|no route|not in' <<< "$OUTPUT")" = 0
    attach_edges
    call h1 h2
    expect_intact
    call h2 h1
    expect_intact
    expect 'the pseudowire' "$(first e1 '[.state, .interface, .transmit.packets, .receive.packets]')" \
        = '["up","wan0",100,100]'
}

# The alternative name outlives the kernel's own.
a_circuit() {
    ethernet_topology
    name_interfaces
    circuit_node e1
    circuit_node e2
    pseudowire_end e1 link ethernet circuit="${LONG}lan0" "${@:2}"
    pseudowire_end e2 link ethernet circuit=lan0 "${@:2}"
    if [[ $1 == attach ]]; then attach_edges; else start_agent e1 e2; fi
    wait_until_up e1 e2
    expect 'the circuit' "$(first e1 .circuit)" = lan0
    wait_until on h1 ping -c 1 -W 1 "${IPV4[h2]}"
    ip -netns e1 link set lan0 down
    ip -netns e1 link set lan0 name lan7 up
    [[ $1 != attach ]] || hcpw e1 reload
    wait_until prints '^up lan7$' first e1 '"\(.state) \(.circuit)"'
    wait_until on h1 ping -c 1 -W 1 "${IPV4[h2]}"
}

two_names_give_no_interface_two_roles() {
    topology
    name_interfaces
    node e1 access=outside
    expect_status 1 hcpw e1 attach
    expect 'the error' "$OUTPUT" '~' 'access: outside and wan0 are the same interface'
    expect_status 1 hcpw e1 check --strict
    expect 'the warning' "$OUTPUT" '~' 'access: outside and wan0 are the same interface'

    circuit_node e1
    pseudowire_end e1 one ethernet circuit=inside
    pseudowire_end e1 two ethernet circuit="${LONG}lan0" in-label=3001 out-label=3002
    expect_status 1 hcpw e1 attach
    expect 'the error' "$OUTPUT" '~' "circuit: inside and ${LONG}lan0 are the same interface"
}

check access_and_core xdp long
check access_and_core tc short
check a_circuit attach
check a_circuit agent pw-id=7
check two_names_give_no_interface_two_roles
