#!/bin/bash
# How long an agent takes to reload a large file, under a call on a signalled ROHC pseudowire.

source "${BASH_SOURCE[0]%/*}/../netns/lib/network.sh"

MOST_MS=1000

# write_file COUNT static|signalled SUBNET: so many pseudowires in all, the others with four rules.
write_file() {
    cp e1.small e1.conf
    awk -v count="$1" -v kind="$2" -v subnet="$3" -v peer="${IPV4[e2]}" 'BEGIN {
        for (i = 1; i < count; i++) {
            printf "[pseudowire p%d]\ntype = ecrtp\npeer = %s\ncontexts = 4\n", i, peer
            if (kind == "static") printf "in-label = %d\nout-label = %d\n", 10000 + i, 20000 + i
            else printf "pw-id = %d\n", 1000 + i
            for (j = 0; j < 4; j++)
                printf "match = udp to 2001:db8:%x:%x::/64\n", 16 + i, subnet + j
        }
    }' >> e1.conf
}

cpu_ms() {
    awk '{ print int($1 / 1000000) }' "/proc/${PID[e1-agent]}/schedstat"
}

# Prints the milliseconds that `hcpw reload` takes, and those of CPU time that the agent spends.
time_reload() {
    local start=${EPOCHREALTIME/./} cpu ms
    cpu=$(cpu_ms)
    hcpw e1 reload
    ms=$(((${EPOCHREALTIME/./} - start) / 1000))
    printf ' %9d (%4d)' "$ms" $(($(cpu_ms) - cpu))
    longest=$((ms > longest ? ms : longest))
    let_call_run talk 100
}

enter_sandbox "$@"
signalled_network rohc
cp e1.conf e1.small
start_call talk h1 h2
longest=0
printf '%-16s%17s%17s%17s%17s\n' 'ms (agent CPU)' adding unchanged 'new rules' removing
for kind in static signalled; do
    for count in 1024 2048 4096; do
        printf '%4d %-11s' "$count" "$kind"
        write_file "$count" "$kind" 0
        time_reload
        time_reload
        write_file "$count" "$kind" 4
        time_reload
        cp e1.small e1.conf
        time_reload
        echo
    done
done
end_call talk
expect_intact
expect 'packets on the pseudowire' "$(value e2 voice receive.packets)" -ge "${CALL[sent]}"
expect 'LDP sessions' "$(shown e2 ldp '.peers[0].sessions')" = 1
expect 'the longest reload, in milliseconds' "$longest" -lt "$MOST_MS"
