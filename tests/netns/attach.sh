#!/bin/bash
# `attach` and `detach`: what they change on a machine, what they refuse, and what they leave alone.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"
source "$ROOT/tests/netns/lib/machine.sh"

voice() {
    topology
    nodes "$@"
    pseudowire voice ecrtp
}

expect_a_compressed_call() {
    local before
    before=$(first e2 .receive.packets)
    call h1 h2
    expect_intact
    expect 'packets on the pseudowire' "$(first e2 .receive.packets)" = $((before + 100))
}

# expect_refusal PATTERN COMMAND...: it fails with one line, and e1 is as it was.
expect_refusal() {
    local before
    before=$(machine e1)
    expect_status 1 "${@:2}"
    expect 'the message' "$OUTPUT" '~' "^hcpw: [^"$'\n'"]*$1[^"$'\n'"]*\$"
    expect 'the machine' "$(machine e1)" = "$before"
}

detach_leaves_the_machine_as_it_was() {
    local before
    voice path="$1"
    before=$(machine e1)
    attach_edges
    expect_status 0 hcpw e1 attach
    expect 'what attach prints' "$OUTPUT" = ''
    expect_a_compressed_call
    expect 'octets of maps' "$(map_octets e1)" -lt 8000000
    hcpw e1 detach
    expect 'the machine' "$(machine e1)" = "$before"
    hcpw e1 detach
    expect_refusal 'not attached' hcpw e1 show
}

each_obstacle_is_one_clear_line() {
    voice
    expect_refusal 'needs root \(CAP_SYS_ADMIN' \
        on e1 setpriv --bounding-set -all "$HCPW" -c e1.conf attach
    expect_refusal 'needs root \(CAP_NET_ADMIN' \
        on e1 setpriv --bounding-set -net_admin "$HCPW" -c e1.conf attach
    node e1 access='lan0 lan9'
    expect_refusal 'access: there is no interface named lan9' hcpw e1 attach
    node e1 core=lo
    expect_refusal 'core: lo has link type 772' hcpw e1 attach
    node e1 path=xdp decompress-cpus=255
    expect_refusal 'no CPU 255' hcpw e1 attach

    # These two are met only after other interfaces have had their programs.
    attach_foreign_xdp e1 lan0
    node e1 path=xdp
    expect_refusal 'lan0: another XDP program' hcpw e1 attach
    tc -netns e1 qdisc add dev wan0 ingress
    node e1 path=tc
    expect_refusal 'wan0: its ingress qdisc has no egress hook' hcpw e1 attach
}

a_kernel_without_a_feature_is_one_clear_line() {
    needs strace
    voice
    local tracing=(on e1 strace -qqq -o trace -e trace=bpf) step
    "${tracing[@]}" "$HCPW" -c e1.conf attach
    step=$(awk '/BPF_PROG_LOAD.*hcpw_recirc/ { print NR; exit }' trace)
    hcpw e1 detach
    expect_refusal 'needs Linux 6.1' \
        "${tracing[@]}" -e inject=bpf:error=ENOSYS "$HCPW" -c e1.conf attach
    # libbpf tries a program twice, the second time for the verifier's log.
    expect_refusal 'refused the BPF programs' \
        "${tracing[@]}" -e "inject=bpf:error=EINVAL:when=$step..$((step + 1))" "$HCPW" -c e1.conf attach
}

a_failed_upgrade_puts_the_old_programs_back() {
    voice path=xdp
    namespace spare
    cable e1:lan1 spare:eth0
    attach_foreign_xdp e1 lan1
    attach_edges
    start_call talk h1 h2
    node e1 path=xdp access='lan0 lan1'
    pseudowire_end e1 voice crtp contexts=65536
    local before
    before=$(machine e1 | sed 's/,[0-9]*,[0-9]]$//')
    expect_status 1 hcpw e1 attach
    expect 'the message' "$OUTPUT" '~' 'lan1: another XDP program'
    expect 'the machine' "$(machine e1 | sed 's/,[0-9]*,[0-9]]$//')" = "$before"
    let_call_run talk
    end_call talk
    expect_intact
    expect 'the pseudowire' "$(first e1 '[.type, .transmit.packets]')" = "[\"ecrtp\",${CALL[sent]}]"
}

a_driver_without_xdp_gets_generic_xdp_and_a_notice() {
    voice path=xdp core=bridge0
    node e2 path=xdp
    pseudowire_end e2 voice ecrtp
    ips e1 <<- END
		address flush dev wan0
		link add bridge0 address ${MAC[e1:wan0]} type bridge
		link set wan0 master bridge0
		address add ${IPV4[e1]}/24 dev bridge0
		link set bridge0 up
		route add ${SITE4[e2]} via ${IPV4[e2]}
	END
    wait_until on h1 ping -c 1 -W 1 "${IPV4[h2]}"
    hcpw e2 attach
    expect_status 0 hcpw e1 attach
    expect 'the notice' "$OUTPUT" '~' '^hcpw: bridge0: no native XDP .* using generic XDP'
    expect 'the hooks' "$(shown e1 pseudowires '.node.interfaces | map(.hook) | sort')" = \
        '["xdp-generic","xdp-native"]'
    expect_a_compressed_call
}

other_peoples_filters_and_qdiscs_stay() {
    local before
    voice path=tc
    tc -netns e1 -batch - <<- END
		qdisc add dev wan0 root handle 1: htb
		qdisc add dev wan0 clsact
		filter add dev wan0 egress priority 1 protocol ip u32 match ip dport 9 0xffff flowid 1:1
		filter add dev wan0 ingress priority 5 protocol ip u32 match ip dport 9 0xffff flowid 1:1
	END
    before=$(machine e1)
    attach_edges
    expect_a_compressed_call
    hcpw e1 detach
    expect 'the machine' "$(machine e1)" = "$before"

    # A filter that came to our qdisc after us keeps it there.
    tc -netns e2 filter add dev wan0 ingress priority 9 protocol ip u32 match u32 0 0 flowid 1:1
    hcpw e2 detach
    expect 'the filters' "$(tc -netns e2 filter show dev wan0 ingress | grep -c -e bpf -e flowid)" = 1
}

two_instances_share_a_core_interface() {
    voice path=tc
    section e1b node router-id="${IPV4[e1]}" access=lan0 core=wan0 path=tc runtime-dir=/run/a/b
    section e1b 'pseudowire other' type=crtp peer="${IPV4[e2]}" match='udp port 9' in-label=3001 \
        out-label=3002
    on e1 "$HCPW" -c e1b.conf attach
    attach_edges
    expect 'filters' "$(tc -netns e1 filter show dev wan0 egress | grep -c ' id ')" = 2
    expect_a_compressed_call
    on e1 "$HCPW" -c e1b.conf detach
    expect_a_compressed_call
    [[ ! -e /run/a ]]
}

pins_that_vanish_with_a_mount_namespace_are_no_loss() {
    local before edge
    voice
    before=$(machine e1)
    for edge in e2 e1 e1; do
        ip netns exec "$edge" "$HCPW" -c "$edge.conf" attach
    done
    expect 'pins' "$(ls /run/hcpw-e1/bpf)" = ''
    expect_a_compressed_call
    ip netns exec e1 "$HCPW" -c e1.conf detach
    expect 'the machine' "$(machine e1)" = "$before"
}

a_runtime_dir_serves_one_namespace_while_that_lasts() {
    local before command
    voice
    before=$(machine e1)
    attach_edges
    for command in attach detach; do
        expect_status 1 on e2 "$HCPW" -c e1.conf $command
        expect "$command" "$OUTPUT" '~' '^hcpw: /run/hcpw-e1 serves another network namespace'
    done
    expect_a_compressed_call
    hcpw e1 detach
    expect 'the machine' "$(machine e1)" = "$before"

    ip netns delete e2
    "$HCPW" -c e2.conf detach
    [[ ! -e /run/hcpw-e2 ]]
}

# A bridge stands on its member as a VLAN device does on its port.
xdp_moves_between_interfaces_that_stand_on_each_other() {
    local before core
    topology
    ip -netns e1 link add above type bridge
    ip -netns e1 link set wan0 master above
    before=$(machine e1)
    for core in wan0 above wan0 'above wan0' 'wan0 above'; do
        node e1 path=xdp core="$core"
        expect_status 0 hcpw e1 attach
        expect 'what attach prints' "$OUTPUT" '~' '^(hcpw: above: no native XDP[^:]*)?$'
        expect "interfaces with XDP" "$(ip -netns e1 -json link |
            jq -r '.[] | select(.xdp).ifname' | grep -v 'hcpw\|lan0' | sort | xargs)" = \
            "$(xargs -n 1 <<< "$core" | sort | xargs)"
    done
    hcpw e1 detach
    expect 'the machine' "$(machine e1)" = "$before"
}

changing_the_path_removes_the_old_hooks() {
    voice path=xdp
    attach_edges
    node e1 path=tc
    pseudowire_end e1 voice ecrtp
    hcpw e1 attach
    expect 'XDP programs' "$(xdp_program e1 lan0) $(xdp_program e1 wan0)" = 'null null'
    expect_a_compressed_call
    node e1 path=xdp xdp-mode=generic
    pseudowire_end e1 voice ecrtp
    hcpw e1 attach
    not prints clsact tc -netns e1 qdisc show dev wan0
    expect 'the hooks' "$(shown e1 pseudowires '.node.interfaces | map(.hook) | unique')" = \
        '["xdp-generic"]'
    expect_a_compressed_call
}

static_pseudowires_follow_their_next_hop_with_no_process() {
    voice path="$1"
    ip -netns e2 link set wan0 arp off
    expect_status 0 hcpw e1 attach
    expect 'the warning' "$OUTPUT" '~' 'voice is down: no neighbour: 192.0.2.2 does not answer on wan0'
    expect 'the state' "$(first e1 .reason)" = no_neighbour
    on e1 sysctl -qw net.ipv4.neigh.wan0.{base_reachable_time_ms=500,retrans_time_ms=100} \
        net.ipv4.neigh.wan0.{delay_first_probe_time=0,interval_probe_time_ms=100}
    ip -netns e2 link set wan0 arp on
    hcpw e2 attach
    wait_until prints up first e1 .state
    expect_a_compressed_call

    # The far router is replaced, and says nothing.
    start_call talk h1 h2 --linger 100
    hcpw e2 detach
    ip -netns e2 link set wan0 address 02:00:00:00:00:ee
    ip -netns e2 neighbour replace "${IPV4[e1]}" dev wan0 lladdr "${MAC[e1:wan0]}"
    hcpw e2 attach
    let_call_run talk 50
    end_call talk
    expect 'packets that left uncompressed' "$(first e1 .transmit.passed)" = '{}'
}

check detach_leaves_the_machine_as_it_was xdp
check detach_leaves_the_machine_as_it_was tc
check detach_leaves_the_machine_as_it_was auto
check each_obstacle_is_one_clear_line
check a_kernel_without_a_feature_is_one_clear_line
check a_failed_upgrade_puts_the_old_programs_back
check a_driver_without_xdp_gets_generic_xdp_and_a_notice
check other_peoples_filters_and_qdiscs_stay
check two_instances_share_a_core_interface
check pins_that_vanish_with_a_mount_namespace_are_no_loss
check a_runtime_dir_serves_one_namespace_while_that_lasts
check xdp_moves_between_interfaces_that_stand_on_each_other
check changing_the_path_removes_the_old_hooks
check static_pseudowires_follow_their_next_hop_with_no_process xdp
