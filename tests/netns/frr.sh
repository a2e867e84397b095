#!/bin/bash
# The agent against FRR's ldpd, which signals Ethernet pseudowires but cannot forward them.
#
#   e1 (hcpw) ==== core ==== e2 (FRR)

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "${BASH_SOURCE[0]%/*}/lib/frr.sh"

# frr_pseudowire ID [LINE]...: FRR's half of one, on bridges that stand in for its devices.
frr_pseudowire() {
    ip -netns e2 link add "mpw$1" up type bridge
    printf '%s\n' "l2vpn site$1 type vpls" " ${MTU:-mtu 1500}" " member pseudowire mpw$1" \
        "  neighbor lsr-id ${OURS:-192.0.2.1}" "  pw-id $1" "${@:2}" ' exit' 'exit'
}

# start_ldpd NAMESPACE ADDRESS [LINE]...: reads more configuration from standard input.
start_ldpd() {
    local more
    more=$(cat)
    start_frr "$1" zebra < /dev/null
    start_frr "$1" ldpd <<- END
		mpls ldp
		 router-id $2
		 $(printf '%s\n' "${@:3}")
		 address-family ipv4
		  discovery transport-address $2
		  interface wan0
		  exit
		 exit-address-family
		exit
		$more
	END
}

# circuit ID [KEY=VALUE]...: our half, on a port of its own.
circuit() {
    cable "e1:port$1" "h1:port$1"
    ip -netns e1 link set "port$1" up
    ip -netns h1 link set "port$1" up
    pseudowire_end e1 "site$1" ethernet pw-id="$1" circuit="port$1" "${@:2}"
}

# binding ID FIELD: from FRR's `show l2vpn atom binding`.
binding() {
    frr e2 'show l2vpn atom binding json' | jq -r ".[] | select(.vcId == $1) | .$2"
}

labels_agree() {
    expect "FRR's remote label" "$(binding "$1" remoteLabel)" = "$(value e1 "site$1" in_label)"
    expect 'our remote label' "$(value e1 "site$1" out_label)" = "$(binding "$1" localLabel)"
}

# FRR may report a fault, since its kernel cannot forward.
control_words_are() {
    [[ $(binding "$1" remoteControlWord) == "$2" &&
        $(value e1 "site$1" 'control_word | if . then 1 else 0 end') == "$2" &&
        $(state e1 "site$1") =~ ^(up|remote_fault) ]]
}

ethernet_pseudowires_are_negotiated() {
    local id
    topology
    node e1
    circuit 1 control-word=yes
    circuit 2 control-word=yes
    circuit 3 control-word=no
    circuit 4 control-word=no
    circuit 5
    {
        frr_pseudowire 1
        frr_pseudowire 2 'control-word exclude'
        frr_pseudowire 3
        frr_pseudowire 4 'control-word exclude'
        MTU='mtu 1600' frr_pseudowire 5
    } > pseudowires
    start_ldpd e2 192.0.2.2 < pseudowires
    start_agent e1

    wait_until control_words_are 1 1
    for id in 2 3 4; do
        wait_until control_words_are "$id" 0
    done
    wait_until prints '^mtu_mismatch: local 1500, remote 1600' state e1 site5
    wait_until prints 'mtu mismatch' binding 5 lastFailureReason
    for id in 1 2 3 4; do
        labels_agree "$id"
    done

    # New parameters, and a new preference (RFC 8077 section 7.3), on the same session.
    sed -i '/^\[pseudowire site5\]/a mtu = 1600' e1.conf
    sed -i '0,/control-word = yes/s//control-word = no/' e1.conf
    hcpw e1 reload
    wait_until control_words_are 5 1
    wait_until control_words_are 1 0
    labels_agree 1
    labels_agree 5
    expect 'sessions' "$(shown e1 ldp '.peers[0].sessions')" = 1
}

a_refused_mapping_is_asked_back() {
    topology
    node e1
    circuit 1
    circuit 2
    sed -i 's/^type = ethernet$/type = ethernet-vlan\nvlan = 10/' e1.conf
    {
        frr_pseudowire 1
        frr_pseudowire 2
    } > pseudowires
    start_ldpd e2 192.0.2.2 < pseudowires
    start_agent e1
    wait_until prints '^type_mismatch: local ethernet-vlan, remote ethernet' state e1 site1
    wait_until prints '^type_mismatch' state e1 site2

    # The first is corrected. The second goes away, and comes back corrected.
    sed -i -e 's/= ethernet-vlan$/= ethernet/' -e '/^vlan/d' -e 's/^pw-id = 2$/pw-id = 9/' e1.conf
    hcpw e1 reload
    wait_until control_words_are 1 1
    sed -i 's/^pw-id = 9$/pw-id = 2/' e1.conf
    hcpw e1 reload
    wait_until control_words_are 2 1
    labels_agree 1
    labels_agree 2
    expect 'sessions' "$(shown e1 ldp '.peers[0].sessions')" = 1
}

# session_holds OURS BESIDE [KEY]: FRR knows no compressed type, so this tests the LDP layer alone.
# A second ldpd runs on e1, at the address BESIDE, and has its own session with the first.
session_holds() {
    local password=()
    topology
    ip -netns e1 address add 192.0.2.9/24 dev wan0
    node e1 router-id="$1" ldp-keepalive=3
    pseudowire_end e1 voice ecrtp pw-id=100
    if (($# > 2)); then
        echo "$3" > key
        section e1 'peer 192.0.2.2' md5-key-file="$WORK/key"
        password=("neighbor $1 password $3")
    fi
    OURS=$1 frr_pseudowire 1 > pseudowires
    start_ldpd e2 192.0.2.2 "${password[@]}" < pseudowires
    start_capture
    start_agent e1
    wait_until prints operational hcpw e1 show ldp
    start_ldpd e1 "$2" < /dev/null
    wait_until prints "$2 +OPERATIONAL" frr e2 'show mpls ldp neighbor'

    # It has outlived its keepalive time, on keepalives alone.
    wait_until prints true shown e1 ldp '.peers[0].seconds > 3'
    expect 'at FRR' "$(frr e2 'show mpls ldp neighbor')" '~' "$1 +OPERATIONAL"
    expect 'here' "$(shown e1 ldp '.peers[0] | [.state, .sessions]')" = '["operational",1]'
    stop_capture
    tcpdump -r - -n "tcp port 646 and host $1" < core.pcap > segments 2> /dev/null
    expect 'whether it is signed' "$(grep -q md5 segments && echo "$3")" = "${3:-}"
}

check ethernet_pseudowires_are_negotiated
check a_refused_mapping_is_asked_back
check session_holds 192.0.2.9 192.0.2.1
check session_holds 192.0.2.1 192.0.2.9 sesame
