#!/bin/bash
# BFD on the associated channel, and `shutdown`.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/circuits.sh"

# verified_network TYPE PATH [PSEUDOWIRE-KEY=VALUE]...
verified_network() {
    topology
    nodes path="$2"
    pseudowire voice "$1" "${@:3}"
    start_agent e1 e2
    wait_until_up e1 e2
}

failures() {
    echo "$(first e1 .bfd.failures) $(first e2 .bfd.failures)"
}

# At 200 packets a second, 300 are the 1.5 s that a call may take to leave a dead path.
a_dead_direction_returns_both_calls_to_ip() {
    local edge before
    verified_network "$2" "$3" pw-id=100
    start_conversation
    lose "$1"
    for edge in e1 e2; do
        wait_until prints '^bfd_down: ' state $edge
    done
    let_call_run there
    let_call_run back
    expect metrics "$(hcpw e1 metrics)" '~' 'hcpw_bfd_up\{pseudowire="voice"\} 0'
    before=$(counted e1 no_context)$(counted e2 no_context)$(counted e1 sequence_gap)$(counted e2 sequence_gap)
    start_capture resumed
    heal "$1"
    wait_until_up e1 e2
    wait_until conversation_is_compressed
    stop_capture resumed
    end_conversation 300
    expect failures "$(failures)" = '1 1'
    expect 'packets that met a stale context' \
        "$(counted e1 no_context)$(counted e2 no_context)$(counted e1 sequence_gap)$(counted e2 sequence_gap)" = "$before"
    [[ $2 == rohc ]] || expect 'the first packets' "$(pw_column type resumed 983040)" '~' '^2x'
    expect 'the log' "$(< e1-agent.log)" '~' 'BFD is up.*down: BFD is down: .*'
}

nothing_enters_before_it_is_verified() {
    topology
    lose west
    nodes
    pseudowire voice ecrtp "$@"
    start_agent e1 e2
    wait_until prints '^bfd_down: the peer does not hear us' state e1
    expect 'the far end' "$(state e2)" = 'bfd_down: nothing is heard from the peer'
    call h1 h2
    expect_intact
    expect 'packets carried' "$(carried e1)" = 0
    heal west
    wait_until_up e1 e2
    call h1 h2 --port 20002
    expect_intact
    expect 'packets carried' "$(carried e1)" = 100
}

# RFC 5085 section 5.3.1, RFC 5885 section 3.2 and RFC 5880 section 4.1.
the_wire_is_as_the_rfcs_have_it() {
    needs tshark
    topology
    nodes
    pseudowire voice ecrtp pw-id=100
    start_capture
    start_agent e1 e2
    wait_until_up e1 e2
    hcpw e1 ping voice --count 1 --size 200
    wait_until prints . frames core \
        "mpls and ether src ${MAC[e1:wan0]} and ether[18:4] = 0x10000007 and ether[22:4] = 0x20c00518"
    stop_capture
    expect 'labels, EXP and ACH' "$(frames core "mpls and ether src ${MAC[e1:wan0]} and ether[22:2] = 0x20c0" | tail -n 1)" \
        '~' '^.{24}8847f0000dff1000000720c00518.{3}f0000.{3}f000000030d4000030d40000000000{28}$'
    expect 'VCCV in LDP' "$(tshark -r - -Y 'ldp.msg.type == 0x400' -T fields -e tcp.payload \
        < core.pcap 2> /dev/null)" '~' '0c040112'
    tshark -r - -o ip.check_checksum:TRUE -o udp.check_checksum:TRUE -Y mpls -T fields -e frame.protocols \
        -e mpls_echo.return_code -e _ws.expert.severity < core.pcap 2> /dev/null | sort -u > decoded
    expect 'what tshark finds' "$(cut -f 1,2 decoded | xargs)" = "$(xargs <<< '
        eth:ethertype:mpls:pwach:bfd
        eth:ethertype:mpls:pwach:ip:udp:mpls-echo 0
        eth:ethertype:mpls:pwach:ip:udp:mpls-echo 3')"
    expect 'warnings and errors' "$(grep -cE '6291456|8388608' decoded || true)" = 0
}

a_peer_without_bfd_is_unverified() {
    topology
    nodes
    pseudowire_end e1 voice ecrtp pw-id=100
    pseudowire_end e2 voice ecrtp pw-id=100 bfd=no
    start_capture
    start_agent e1 e2
    wait_until_up e1 e2
    call h1 h2
    expect_intact
    stop_capture
    expect 'channel frames' "$(count_frames core 'mpls and ether[18] = 0x10')" = 0
    expect show "$(hcpw e1 show)" '~' 'unverified \(the peer does not signal BFD\)'
    expect JSON "$(first e1 '[.verified, .bfd, .transmit.packets]')" = '[false,null,100]'
    sed -i 's/^pw-id.*/&\nbfd = yes/' e1.conf
    hcpw e1 reload
    expect state "$(state e1)" '~' '^bfd_down: the peer does not signal it'
}

# outlast: lets the calls run for twice the detection time.
outlast() {
    let_call_run there 400
}

an_agent_that_is_away_takes_no_call_down() {
    verified_network ecrtp "$1" bfd=yes
    start_conversation
    start_capture
    kill -STOP "${PID[e1-agent]}" "$(child e1 hcpw-rohc)"
    outlast
    kill -CONT "${PID[e1-agent]}" "$(child e1 hcpw-rohc)"
    stop e1-agent KILL
    outlast
    expect 'with no agent' "$(state e1)" = up
    start_agent e1
    wait_until prints . child e1 hcpw-rohc
    outlast
    stop e2-agent
    outlast
    stop_capture
    end_conversation 0
    expect 'plain packets' "$(count_frames core 'udp portrange 20000-20999')" = 0
    expect failures "$(failures)" = '0 0'
    lose east
    wait_until prints '^no_agent: BFD' state e2
}

# The programs must not vouch for a decompressor that has died.
a_dead_rohc_engine_is_noticed() {
    verified_network rohc auto bfd=yes
    start_conversation
    stop e2-agent KILL
    wait_until prints '^bfd_down' state e1
    let_call_run there
    end_conversation 300
}

# New pseudowires make the maps grow, and the first of ROHC restarts the slow path.
reloads_cause_no_failure() {
    local number
    verified_network ecrtp auto pw-id=100
    start_conversation
    start_capture
    for number in {1..40}; do
        pseudowire "more$number" "$([[ $number == 40 ]] && echo rohc || echo ecrtp)" pw-id="$number" \
            match="udp to 192.0.2.128/25 port $number"
        ((number < 39)) || { hcpw e1 reload && hcpw e2 reload; }
    done
    sed -i 's/^pw-id = 100/&\nbfd-interval = 400ms/' e1.conf
    hcpw e1 reload
    wait_until_up e1 e2
    wait_until prints '^2000$' first e2 .bfd.detection_ms
    outlast
    stop_capture
    end_conversation 0
    expect failures "$(failures)" = '0 0'
}

an_ethernet_circuit_is_verified_too() {
    ethernet_topology
    circuit_nodes
    pseudowire voice ethernet circuit=lan0 pw-id=100
    start_agent e1 e2
    wait_until_up e1 e2
    expect verified "$(first e1 .verified)" = true
    lose east
    wait_until prints '^bfd_down' state e2
    heal east
    wait_until_up e1 e2
}

shutdown_drains_and_tells_the_peer() {
    verified_network "$1" auto "${@:3}"
    start_conversation
    sed -i 's/^type.*/&\nshutdown = yes/' e1.conf
    hcpw e1 reload
    expect 'this end' "$(state e1)" = 'shutdown: by the configuration'
    wait_until prints "^$2" state e2
    start_capture
    let_call_run there
    let_call_run back
    stop_capture
    expect 'payload frames' "$(count_frames core 'mpls and ether[18] != 0x10')" = 0
    sed -i '/^shutdown/d' e1.conf
    hcpw e1 reload
    wait_until_up e1 e2
    wait_until conversation_is_compressed
    end_conversation 0
    expect failures "$(failures)" = '0 0'
}

check a_dead_direction_returns_both_calls_to_ip west ecrtp xdp
check a_dead_direction_returns_both_calls_to_ip east ecrtp xdp
check a_dead_direction_returns_both_calls_to_ip west crtp tc
check a_dead_direction_returns_both_calls_to_ip east rohc tc
check a_dead_direction_returns_both_calls_to_ip west rohc auto
check nothing_enters_before_it_is_verified pw-id=100
check nothing_enters_before_it_is_verified bfd=yes
check the_wire_is_as_the_rfcs_have_it
check a_peer_without_bfd_is_unverified
check an_agent_that_is_away_takes_no_call_down auto
check a_dead_rohc_engine_is_noticed
check reloads_cause_no_failure
check an_ethernet_circuit_is_verified_too
check shutdown_drains_and_tells_the_peer ecrtp remote_fault pw-id=100
check shutdown_drains_and_tells_the_peer rohc 'bfd_down: the peer is shut down' bfd=yes
