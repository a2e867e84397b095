#!/bin/bash
# 1,000 pseudowires with BFD, under a reload every 10 s and ROHC calls. No session may fail.
#
#     bfd.sh [SECONDS]

source "${BASH_SOURCE[0]%/*}/../netns/lib/network.sh"
enter_sandbox "$@"

DURATION=${1:-600}

# Of the agent and its children.
ticks_of() {
    local pid
    for pid in "${PID[$1-agent]}" $(pgrep --parent "${PID[$1-agent]}"); do
        cat "/proc/$pid/stat"
    done | awk '{ ticks += $14 + $15 } END { print ticks }'
}

# share_since TICKS SECONDS
share_since() {
    awk "BEGIN { printf \"%.1f%%\", ($(ticks_of e1) - $1) / $2 }"
}

topology
nodes
pseudowire voice rohc pw-id=1000
for edge in e1 e2; do
    for id in {1..999}; do
        pseudowire_end $edge "p$id" ecrtp pw-id="$id" contexts=16 match="udp to 192.0.2.128/25 port $id"
    done
done
start_agent e1 e2
wait_until_up e1 e2
before=$(ticks_of e1)
sleep 10
echo "BFD alone: $(share_since "$before" 10) of one CPU"

before=$(ticks_of e1) start=$SECONDS reloads=0
start_call talk h1 h2 --flows 200 --interval 20000 --packets $((50 * DURATION + 5000))
while ((SECONDS - start < DURATION)); do
    pseudowire "extra$reloads" ecrtp pw-id=$((2000 + reloads)) match="udp to 192.0.2.128/25 port $((2000 + reloads))"
    hcpw e1 reload
    hcpw e2 reload
    reloads=$((reloads + 1))
    sleep 10
done
end_call talk
echo "With 200 ROHC calls and $reloads reloads in $((SECONDS - start)) s:" \
    "$(share_since "$before" $((SECONDS - start))) of one CPU"
echo "${CALL[summary]}"
for edge in e1 e2; do
    expect "$edge's failures, and paths not verified" "$(shown $edge pseudowires \
        '.pseudowires | [(map(.bfd.failures) | add), (map(select(.verified | not)) | length)]')" = '[0,0]'
    expect "$edge's log" "$(grep -c 'BFD is down' $edge-agent.log || true)" = 0
done
echo 'No session went down.'
