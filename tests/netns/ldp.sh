#!/bin/bash
# Two agents signal pseudowires to each other.
#
#   h1 ---- e1 ==== core ==== e2 ---- h2
#        passive            active

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "${BASH_SOURCE[0]%/*}/lib/circuits.sh"

# ldp FILTER FIELD...: what tshark makes of the LDP in the core's capture.
ldp() {
    local fields=("${@:2}")
    tshark -r "$WORK/core.pcap" -Y "$1" -T fields "${fields[@]/#/-e}" 2> /dev/null
}

two_agents_carry_a_call() {
    signalled_network "$1"
    [[ $1 != iphc ]] || wait_for_min_wrap
    expect 'the labels' "$(value e1 voice out_label)" = "$(value e2 voice in_label)"
    start_capture
    call h1 h2
    expect_intact
    stop_capture
    expect_compressed core "$(value e2 voice in_label)" 100
    call h2 h1 -6
    expect_intact
    expect 'packets restored' "$(value e1 voice receive.packets)" -ge 100
    expect 'show ldp' "$(hcpw e1 show ldp)" '~' \
        'peer 192.0.2.2: operational.* passive, .*1 of 1 established'
    expect 'its role' "$(shown e2 ldp '.peers[0].adjacency.role')" = active
}

the_mapping_is_that_of_rfc_4901_section_5() {
    needs tshark
    topology
    nodes label-range=5000-5999
    pseudowire voice ecrtp pw-id=100 contexts=201
    pseudowire web iphc pw-id=101 match='tcp' description='to the far site'
    start_capture
    start_agent e1 e2
    wait_until_up e1 e2
    expect 'the description' "$(shown e2 ldp '.peers[0].descriptions[0].text')" = 'to the far site'
    stop e1-agent
    wait_until grep 'session down: received Shutdown' e2-agent.log
    stop_capture

    local fec=(0100 0026 80 801b 1e 00000000 00000064 01 04 05dc
        0f 12 02 10 0061 000f 00c8 0100 0005 00a8 02 02 0c 04 01 12) label=(0200 0004 00001388)
    expect 'what e1 sent' "$(frames core 'tcp port 646 and src 192.0.2.1')" '~' \
        "$(printf %s "${fec[@]}" "${label[@]}")"
    expect 'the types that tshark reads' \
        "$(ldp 'ip.src == 192.0.2.1' ldp.msg.type | tr , '\n' | sort -u | xargs)" = \
        '0x0001 0x0100 0x0200 0x0201 0x0300 0x0400'
    expect 'faults that tshark finds' \
        "$(ldp '_ws.malformed || _ws.expert.severity == error' _ws.expert.message)" = ''
}

each_direction_obeys_its_decompressor() {
    topology
    nodes
    pseudowire_end e1 voice ecrtp pw-id=100 contexts=0
    pseudowire_end e2 voice ecrtp pw-id=100 contexts=3
    start_agent e1 e2
    wait_until_up e1 e2
    call h1 h2 --flows 5
    expect_intact
    expect 'contexts used' "$(value e1 voice transmit.contexts_in_use)" = 3
    expect 'packets restored' "$(value e2 voice receive.packets)" = 300

    # e1 takes only feedback, so the other way goes uncompressed, and repairs still work.
    call h2 h1
    expect_intact
    expect 'packets compressed' "$(value e2 voice transmit.octets_before)" = 0
    lose west
    call h1 h2 --packets 5 --linger 100
    heal west
    call h1 h2 --packets 200 --linger $((500 * SLOWDOWN))
    expect 'repairs answered' "$(value e1 voice transmit.repairs)" -ge 1
    expect 'packets lost at the end' "${CALL[final_gap]}" = 0
}

a_mismatch_is_explained_and_a_reload_mends_it() {
    topology
    nodes
    pseudowire_end e1 voice ecrtp pw-id=100
    pseudowire_end e2 voice crtp pw-id=100 mtu=1400
    pseudowire_end e1 lonely crtp pw-id=7 match='udp port 7'
    start_agent e1
    wait_until prints '^no_ldp_peer: no hello from 192.0.2.2' state e1 voice
    start_agent e2
    wait_until prints '^type_mismatch: local ecrtp, remote crtp' state e1 voice
    wait_until prints '^type_mismatch: local crtp, remote ecrtp' state e2 voice
    expect 'the other' "$(state e1 lonely)" '~' '^no_remote_label'
    call h1 h2
    expect_intact

    sed -i 's/= crtp/= ecrtp/' e2.conf
    hcpw e2 reload
    wait_until prints '^mtu_mismatch: local 1500, remote 1400' state e1 voice
    sed -i '/^mtu/d' e2.conf
    hcpw e2 reload
    wait_until prints '^up' state e1 voice
    wait_until_up e2
    expect 'sessions' "$(shown e1 ldp '.peers[0].sessions')" = 1
}

ethernet_is_signalled_and_follows_its_circuit() {
    ethernet_topology 1600
    circuit_nodes path=xdp
    pseudowire site ethernet pw-id=200 circuit=lan0 sequencing=yes
    start_agent e1 e2
    wait_until_up e1 e2
    expect_ping_and_file

    ip -netns h2 link set eth0 down
    wait_until prints '^remote_fault: attachment circuit' state e1 site
    ip -netns h2 link set eth0 up
    wait_until_up e1 e2
    wait_until on h1 ping -c 1 -W 1 "${IPV4[h2]}"

    # The restarted end numbers its frames from 1 again, and none may be taken for a late one.
    stop e1-agent KILL
    start_agent e1
    wait_until prints '^2$' shown e2 ldp '.peers[0].sessions'
    wait_until_up e1 e2
    wait_until on h1 ping -c 1 -W 1 "${IPV4[h2]}"
    expect 'late frames' "$(counted e2 out_of_order) $(counted e1 out_of_order)" = '0 0'

    sed -i 's/^sequencing.*/control-word = no/' e2.conf
    hcpw e2 reload
    wait_until prints '^false' value e1 site control_word
    wait_until_up e1 e2
    wait_until on h1 ping -c 1 -W 1 "${IPV4[h2]}"
}

a_ports_vlans_fail_in_one_wildcard() {
    local vlan
    ethernet_topology 1600
    circuit_nodes path=xdp
    for vlan in 10 20 30; do
        pseudowire "vlan$vlan" ethernet-vlan pw-id="$vlan" circuit=lan0 vlan="$vlan"
    done
    start_agent e1 e2
    wait_until_up e1 e2
    start_capture
    ip -netns h2 link set eth0 down
    for vlan in 10 20 30; do
        wait_until prints '^remote_fault' state e1 "vlan$vlan"
    done
    stop_capture
    local status=(896a 0004 00000006) group=(0100 0008 80 8004 00 '0{6}..')
    frames core 'tcp port 646' > segments
    expect 'notifications' "$(grep -o "$(printf %s "${status[@]}")" segments | wc -l)" = 1
    expect 'its FEC' "$(< segments)" '~' "$(printf %s "${status[@]}" "${group[@]}")"
}

a_longer_hold_time_keeps_the_session() {
    topology
    nodes ldp-hello-hold=6
    pseudowire voice ecrtp pw-id=100
    sed -i '/^ldp-hello-hold/d' e2.conf
    start_agent e1 e2
    wait_until_up e1 e2
    sed -i '/^ldp-hello-hold/d' e1.conf
    hcpw e1 reload
    wait_until prints '^45$' shown e2 ldp '.peers[0].adjacency.hold_time'

    local age
    age=$(shown e2 ldp '.peers[0].seconds')
    wait_until prints true shown e2 ldp ".peers[0] | .seconds > $age + 6 or .sessions > 1"
    expect 'the session' "$(shown e2 ldp '.peers[0] | [.state, .sessions]')" = '["operational",1]'
}

md5_keys_must_match() {
    topology
    nodes
    pseudowire voice ecrtp pw-id=100
    printf '\xef\xbb\xbfopen sesame\n' > e1.key
    section e1 'peer 192.0.2.2' md5-key-file="$WORK/e1.key"
    start_capture
    start_agent e1 e2
    wait_until prints 'tcp' on e2 ss -Han state syn-sent
    wait_until prints ' [1-9]' on e1 nstat -asz TcpExtTCPMD5NotFound
    expect 'sessions' "$(shown e1 ldp '.peers[0].sessions')" = 0

    printf 'open sesame\r\n' | iconv -t UTF-16 > e2.key
    section e2 'peer 192.0.2.1' md5-key-file="$WORK/e2.key"
    hcpw e2 reload
    wait_until_up e1 e2
    echo 'open sesame ' > e2.key
    expect 'check' "$(hcpw e2 check)" '~' 'the key for 192.0.2.1 begins or ends with a blank'
    expect 'secrets in the output' \
        "$(cat <(hcpw e1 show ldp --json) <(hcpw e1 metrics) e1-agent.log | grep -c sesame)" = 0
}

# The mock peers are addresses of the core's bridge, each with a pseudowire configured at e1.
hostile_peers_are_cut_off_alone() {
    local manner host=10
    local -A address
    topology
    nodes
    pseudowire voice ecrtp pw-id=100
    for manner in stalls oversizes floods never-reads stranger; do
        address[$manner]=192.0.2.$((++host))
        ip -netns core address add "${address[$manner]}/24" dev bridge0
        [[ $manner == stranger ]] ||
            pseudowire_end e1 "$manner" crtp pw-id=1 peer="${address[$manner]}" \
                match="udp port $host"
    done
    start_agent e1 e2
    wait_until prints '^up' state e1 voice
    start_call talk h1 h2

    for manner in stalls oversizes floods never-reads; do
        spawn "$manner" core "$BUILD/ldp-peer" "${address[$manner]}" 192.0.2.1 "$manner"
    done
    expect 'a stranger' \
        "$(on core "$BUILD/ldp-peer" "${address[stranger]}" 192.0.2.1 stalls)" = closed
    for manner in stalls oversizes floods never-reads; do
        reap "$manner"
    done
    expect 'KeepAlive Timer Expired' "$(< stalls.log)" = 80000014
    expect 'Bad PDU Length' "$(< oversizes.log)" = 80000003
    wait_until grep "${address[floods]}: session down: .*floods us" e1-agent.log
    wait_until grep -E "${address[never-reads]}: session down: .*(does not read|floods us)" \
        e1-agent.log

    end_call talk
    expect_intact
    expect 'packets left uncompressed' "$(value e1 voice 'transmit.passed | length')" = 0
    expect 'the good session' "$(shown e1 ldp '.peers[0] | [.state, .sessions]')" = \
        '["operational",1]'
}

check two_agents_carry_a_call crtp
check two_agents_carry_a_call ecrtp
check two_agents_carry_a_call iphc
check the_mapping_is_that_of_rfc_4901_section_5
check each_direction_obeys_its_decompressor
check a_mismatch_is_explained_and_a_reload_mends_it
check ethernet_is_signalled_and_follows_its_circuit
check a_ports_vlans_fail_in_one_wildcard
check a_longer_hold_time_keeps_the_session
check md5_keys_must_match
check hostile_peers_are_cut_off_alone
