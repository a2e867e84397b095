#!/bin/bash
# What `show`, `metrics` and `check` say of a machine, with no agent.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

# Each of 50 packets has 60 octets. Under CRTP the first goes whole, the second with a header of 6
# that sets the timestamp's step, and the others with 4 in place of 40 (RFC 2508 section 3.3.2).
the_counts_are_those_of_the_call() {
    static_network crtp -- tunnel-labels=0 'description=to "B" \ east'
    call h1 h2 --packets 50 --source-port 10000
    local after=$((60 + 26 + 48 * 24))
    expect 'show' "$(hcpw e1 | sed -n '/^pseudowire/,$p')" = "$(
        cat <<- END
			pseudowire voice: crtp to 192.0.2.2
			  description: to "B" \\ east
			  state: up
			  bfd: none, so unverified (static labels need bfd = yes at both ends)
			  labels: in 2001, out 2002, tunnel 0 (static)
			  next hop: 192.0.2.2 on wan0
			  transmit: 50 packets, 3000 octets as $after, $((3000 - after)) saved (58.7%)
			    1 of 256 contexts in use, 0 repairs
			    1 full_header, 49 compressed_rtp_8
			  receive: 0 packets, 0 octets as 0, 0 saved
			    0 of 256 contexts in use, 0 repairs
		END
    )"
    expect 'the far end' "$(first e2 '[.description, .receive.octets_saved]')" = \
        "[\"to \\\"B\\\" \\\\ east\",$((3000 - after))]"
    expect 'its flow' "$(hcpw e2 show flows | sed 2d | xargs)" '~' \
        "^voice, receive 0 rtp 198.51.100.2:10000 203.0.113.2:20000 50 $((3000 - after)) "
    expect 'its SSRC' "$(shown e2 flows '.flows[0].ssrc')" = $((0x0f363a7d))

    # The pins serve a process in any network namespace.
    "$HCPW" -c e1.conf metrics > metrics.txt
    local ours='pseudowire="voice",direction="transmit"'
    grep -qx "hcpw_packets_total{$ours,type=\"compressed_rtp_8\"} 49" metrics.txt
    grep -qx "hcpw_compressed_bytes_total{$ours} $after" metrics.txt
    grep -qx "hcpw_contexts_in_use{$ours} 1" metrics.txt
    needs promtool
    promtool check metrics < metrics.txt
}

a_pseudowire_that_is_down_says_why() {
    topology
    nodes
    pseudowire_end e1 lost crtp peer=198.18.0.1
    pseudowire_end e1 astray crtp peer="${IPV4[h1]}" in-label=3001 out-label=3002
    pseudowire_end e1 signalled crtp pw-id=1
    pseudowire_end e1 slow rohc in-label=4001 out-label=4002
    pseudowire_end e1 sound crtp peer="${IPV6[e2]}" in-label=5001 out-label=5002
    expect_status 0 hcpw e1 attach
    expect 'what attach prints' "$OUTPUT" '~' 'lost is down: no route.*signalled needs .hcpw agent'
    expect 'the states' "$(hcpw e1 show | sed -n 's/^  state: //p')" = "$(
        cat <<- END
			down, no route: to 198.18.0.1
			down, no route: 198.51.100.2 is reached by lan0, which is not in \`core\`
			down, the agent is not running
			down, the agent is not running
			up
		END
    )"
    call h1 h2 --packets 10
    expect_intact
    expect 'packets on the ordinary path' "$(first e1 .transmit.passed.pseudowire_down)" = 10
    ip -netns core link set west down
    wait_until prints 'hcpw_pseudowire_down_reason\{pseudowire="sound",reason="core_down"\} 1' \
        hcpw e1 metrics
}

# Every fix that is a command is run, with the words that only an operator knows filled in.
each_finding_comes_with_its_fix() {
    topology
    nodes
    pseudowire voice iphc match="any to ${SITE4[e2]}" match="udp to ${SITE6[e2]}"
    pseudowire_end e1 far crtp peer=198.18.0.1 in-label=3001 out-label=3002 match='udp port 9'
    on e1 sysctl -qw net.ipv4.ip_forward=0 net.ipv6.conf.all.forwarding=0 \
        net.ipv4.conf.wan0.rp_filter=1
    ip -netns e1 route delete "${SITE4[e2]}"
    ip -netns e1 link set lan0 down
    local finding fix
    expect_status 0 hcpw e1 check
    for finding in 'wan0: native XDP' 'IPv4 forwarding is off' 'IPv6 forwarding is off' \
        'strict reverse-path filtering on wan0' 'lan0 is down' "wan0's peer takes no frames" \
        'wan0 has an MTU of 1500.*mtu 1506' 'peer 198.18.0.1: no route' \
        'no route covers 203.0.113.0/24' 'this machine: 8 warnings'; do
        expect 'the findings' "$OUTPUT" '~' "$finding"
    done
    while read -r fix; do
        # shellcheck disable=SC2086 # a command and its words
        on e1 ${fix/GATEWAY/${IPV4[e2]}}
    done < <(sed -n '/PEER/!s/^    fix: //p' <<< "$OUTPUT")
    on core ethtool -K west gro on
    hcpw e1 attach
    wait_until prints 'this machine: ready$' hcpw e1 check

    node e1 access=lan9
    expect_status 0 hcpw e1 check
    expect 'a missing interface' "$OUTPUT" '~' 'warning: access: there is no interface named lan9'
    expect_status 0 on e1 setpriv --bounding-set -all "$HCPW" -c e1.conf check
    expect 'without privileges' "$OUTPUT" '~' 'valid.*not looked at'
}

preflight_finds_what_would_stop_the_agent() {
    topology
    accept_xdp_frames
    node e1 router-id=192.0.2.77 user=no-such-user decompress-cpus=0,255
    pseudowire_end e1 voice ecrtp pw-id=1
    section e1 'peer 192.0.2.2' md5-key-file=/run/work/key
    local finding
    expect_status 0 hcpw e1 check
    for finding in 'no CPU 255' 'no user no-such-user' '/run/work/key: No such file' \
        'fix: ip address add 192.0.2.77/32 dev lo' 'this machine: 4 warnings'; do
        expect 'the findings' "$OUTPUT" '~' "$finding"
    done
    sed -i '/^user/d; s/,255//' e1.conf
    echo secret > key
    ip -netns e1 address add 192.0.2.77/32 dev lo
    expect 'afterwards' "$(hcpw e1 check)" '~' 'this machine: ready$'
}

# The kernel may lack MPLS routing, so a file stands in for the size of its table.
preflight_finds_labels_that_the_kernel_may_use() {
    topology
    nodes
    pseudowire_end e1 static crtp
    pseudowire_end e1 signalled crtp pw-id=1
    mount -t tmpfs stand-in /proc/sys/net
    mkdir /proc/sys/net/mpls
    echo 1048575 > /proc/sys/net/mpls/platform_labels
    expect 'a large table' "$(hcpw e1 check)" '~' \
        'in-label 2001 of pseudowire static .*sysctl -w net.mpls.platform_labels=983040'
    echo 2001 > /proc/sys/net/mpls/platform_labels
    not prints 'MPLS table' hcpw e1 check
}

check the_counts_are_those_of_the_call
check a_pseudowire_that_is_down_says_why
check each_finding_comes_with_its_fix
check preflight_finds_what_would_stop_the_agent
check preflight_finds_labels_that_the_kernel_may_use
