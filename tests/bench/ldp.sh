#!/bin/bash
# How long 1,000 pseudowires to one peer take to come up, and in how much memory.

source "${BASH_SOURCE[0]%/*}/../netns/lib/network.sh"

COUNT=1000
MOST_MS=2000
MOST_MB=64

all_are_up() {
    [[ $(hcpw "$1" metrics | grep -c '^hcpw_pseudowire_up{.*} 1$') == "$COUNT" ]]
}

# The resident kilobytes of the agent and its children, BPF maps aside. Shared pages count in each.
resident() {
    local pid
    for pid in "${PID[$1-agent]}" $(pgrep --parent "${PID[$1-agent]}"); do
        cat "/proc/$pid/smaps"
    done | awk '/^[0-9a-f]+-/ { is_map = /bpf-map/ }
        /^Rss:/ && !is_map { sum += $2 }
        END { print sum }'
}

enter_sandbox "$@"
topology
nodes
for ((id = 1; id <= COUNT; id++)); do
    pseudowire "voice$id" ecrtp pw-id="$id" match="udp port $((19999 + id))"
done
start_capture core
start_agent e1 e2
wait_until all_are_up e1
wait_until all_are_up e2
up_at=$EPOCHREALTIME
stop_capture core
call h1 h2 --port $((19999 + COUNT))
expect_intact
expect 'packets on the last pseudowire' "$(value e2 "voice$COUNT" receive.packets)" = 100

# From the first octet of the session, so its set-up and our polling both count against us.
began_at=$(tcpdump -r - -ntt -c 1 'tcp port 646 and tcp[tcpflags] & tcp-push != 0' \
    < core.pcap 2> /dev/null)
ms=$(((${up_at/./} - $(tr -d . <<< "${began_at%% *}")) / 1000))
mb=$((($(resident e1) + 1023) / 1024))
echo "$COUNT pseudowires up at both ends $ms ms after the session began; the agent holds $mb MB"
expect 'milliseconds' "$ms" -le "$MOST_MS"
expect 'megabytes' "$mb" -lt "$MOST_MB"
