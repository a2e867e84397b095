# shellcheck shell=bash
# Two sites on one Ethernet, joined by a pseudowire:
#
#    h1                e1               core               e2                h2
#   eth0 --------- lan0  wan0 ------ west  east ------ wan0  lan0 --------- eth0
#    .2          circuit            MTU 1600                circuit          .3
#                             198.51.100.0/24

# The core's MTU may be set in $CORE_MTU.
ethernet_topology() {
    local end
    topology
    for end in e1:lan0 e2:lan0 h2:eth0; do
        ip -netns "${end%:*}" address flush dev "${end#*:}"
    done
    for end in e1 e2; do
        on "$end" sysctl -qw net.ipv6.conf.lan0.disable_ipv6=1
    done
    IPV4['h2']=198.51.100.3
    ip -netns h2 address add "${IPV4[h2]}/24" dev eth0
    for end in e1:wan0 core:west core:east e2:wan0; do
        ip -netns "${end%:*}" link set "${end#*:}" mtu "${CORE_MTU:-1600}"
    done
}

# circuit_node EDGE [KEY=VALUE]...: starts the edge's file afresh, with no access interface.
circuit_node() {
    : > "$WORK/$1.conf"
    section "$1" node "${@:2}" -- router-id="${IPV4[$1]}" core=wan0 runtime-dir="/run/hcpw-$1"
}

circuit_nodes() {
    circuit_node e1 "$@"
    circuit_node e2 "$@"
}

# Afterwards, only the frames that a test injects cross the pseudowire.
silence_the_sites() {
    on h1 sysctl -qw net.ipv6.conf.eth0.disable_ipv6=1
    on h2 sysctl -qw net.ipv6.conf.eth0.disable_ipv6=1
}

# has_frames CAPTURE COUNT [FILTER]: at least that many.
has_frames() {
    (($(count_frames "$1" "${3:-}") >= $2))
}

# expect_ping_and_file: the sites ping with full-sized packets, and h1 sends h2 4 MB over TCP.
expect_ping_and_file() {
    wait_until on h1 ping -c 1 -W 1 "${IPV4[h2]}"
    on h2 ping -q -c 3 -i 0.01 -w $((10 * SLOWDOWN)) -M 'do' -s 1472 "${IPV4[h1]}"
    head -c $((4000000 / SLOWDOWN)) /dev/urandom > sent
    spawn receiver h2 socat -u TCP-LISTEN:5000,reuseaddr CREATE:received
    wait_until prints ':5000' on h2 ss -ltn
    on h1 timeout $((30 * SLOWDOWN)) socat -u OPEN:sent "TCP:${IPV4[h2]}:5000"
    reap receiver
    cmp sent received
    expect 'checksum errors' "$(on h2 nstat -asz TcpInCsumErrors | awk 'NR > 1 { print $2 }')" = 0
}
