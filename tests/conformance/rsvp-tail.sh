#!/bin/bash
# An agent answers routers' recorded Paths, and tshark accepts the answer. It needs root.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"

# The edge takes the addresses in the recording, in a namespace that leads nowhere else.
# a_recorded_path_is_answered FILE PREVIOUS-HOP ANSWER ADDRESS...
a_recorded_path_is_answered() {
    local frame address
    frame=$(tshark -r "$CORPUS/captures/rsvp/$1" -Y "rsvp.msg == 1 and ip.dst == $4" -T json -x 2> /dev/null |
        jq --raw-output '.[0]._source.layers.frame_raw[0]')
    topology
    ip -netns e2 address flush dev lan0
    for address in "${@:4}"; do
        ip -netns e2 address add "$address/32" dev lo
    done
    ip -netns e2 route add "$2/32" dev wan0
    ip -netns e2 neighbour add "$2" lladdr "${MAC[e1:wan0]}" dev wan0
    node e2 rsvp=wan0
    start_agent e2
    wait_until prints 'agent ready' cat e2-agent.log
    start_capture
    inject e1 wan0 "${frame/#????????????/${MAC[e2:wan0]//:/}}"
    wait_until prints . frames core 'ip proto 46 and src 192.0.2.2'
    stop_capture
    expect 'the answer' "$(tshark -r - -Y 'rsvp and ip.src == 192.0.2.2' -T fields -e ip.dst -e _ws.expert \
        -ersvp.{msg,session.ip,style.style,label.label,flowspec.token_bucket_rate,maximum_packet_size} \
        < core.pcap 2> /dev/null | head -n 1 | xargs)" '~' "^$2 2 $4 $3\$"
    expect 'checksums' "$(tshark -r - -Y rsvp -V < core.pcap 2> /dev/null | grep -ci 'incorrect' || true)" = 0
}

check a_recorded_path_is_answered cisco-path.pcap 192.168.12.1 0x000012.3.93750.1500 3.3.3.3 192.168.{12.2,23.2,23.3}
check a_recorded_path_is_answered freerouter.pcap 198.51.100.1 '0x000012.3.*' 198.51.100.2
