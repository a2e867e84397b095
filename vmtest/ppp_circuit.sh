#!/bin/bash
# Two real pppd processes, each on a pty whose other end is an edge's line.

source "${BASH_SOURCE[0]%/*}/../tests/netns/lib/test.sh"
source "$ROOT/tests/netns/lib/lines.sh"

two_pppds_open_lcp_and_ipcp_and_ping() {
    local host edge
    needs pppd socat
    line_network
    for host in h1 h2; do
        # shellcheck disable=SC2153 # set by topology.sh
        edge=${EDGE[$host]}
        ip -netns $host link delete eth0
        spawn $host-line $host socat PTY,link="$WORK/$host.tty",rawer,ignoreeof PTY,link="$WORK/$edge.tty",rawer,ignoreeof
        wait_until test -e $host.tty -a -e "$edge.tty"
        section "$edge" 'circuit line0' link=tty device="$WORK/$edge.tty"
    done
    line_pseudowire voice ppp pw-id=1 bfd-interval=2s
    start_agent e1 e2
    wait_until_up e1 e2
    for host in h1 h2; do
        spawn $host-pppd $host pppd "$WORK/$host.tty" 115200 nodetach noauth local nocrtscts nolock \
            "${IPV4[$host]}:${IPV4[${FAR[$host]}]}"
    done
    wait_until on h1 ping -c 1 -W 1 "${IPV4[h2]}"
    on h2 ping -c 3 -w $((10 * SLOWDOWN)) -M 'do' -s 1472 -p 7e7d1113 "${IPV4[h1]}"
    expect 'frames dropped' "$(dropped e1) $(dropped e2)" = '0 0'
}

check two_pppds_open_lcp_and_ipcp_and_ping
