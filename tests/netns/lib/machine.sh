# shellcheck shell=bash
# What hcpw may change on an edge, and other people's programs for it to live beside.

# machine EDGE: prints all of that, in a form that stays the same while nothing is changed.
machine() {
    local device
    ip -netns "$1" -json -details link show |
        jq -c '.[] | [.ifname, .flags, .promiscuity, .xdp.prog.id, .xdp.mode]'
    tc -netns "$1" qdisc show | cut -d ' ' -f 1-6
    for device in lan0 wan0; do
        tc -netns "$1" filter show dev "$device" ingress
        tc -netns "$1" filter show dev "$device" egress
    done
    ip -netns "$1" neighbour show | grep -w managed | cut -d ' ' -f 1-3 || true
    find /run -path "/run/hcpw-$1*" -not -name '*.debug' | sort
    grep -c "/run/hcpw-$1" /proc/mounts || true
}

# attach_foreign_xdp EDGE DEVICE: one that passes everything, and cannot share the interface.
attach_foreign_xdp() {
    local objects=(/usr/lib/*/bpf/xdp-dispatcher.o)
    ip -netns "$1" link set "$2" xdp object "${objects[0]}" program xdp_pass 2> /dev/null
}

# xdp_program EDGE DEVICE: the ID of what is attached there, or `null`.
xdp_program() {
    ip -netns "$1" -json -details link show "$2" | jq '.[0].xdp.prog.id'
}

# map_octets EDGE: the memory that the edge's pinned maps take.
map_octets() {
    local pin
    for pin in "/run/hcpw-$1"/bpf/*; do
        [[ $pin == *.debug ]] || bpftool --json map show pinned "$pin"
    done | jq --slurp 'map(.bytes_memlock) | add'
}

# relayed EDGE: how many frames have crossed its private veth pair.
relayed() {
    ip -netns "$1" -json -statistics link show |
        jq 'map(select(.ifname | startswith("hcpw-out-")).stats64.rx.packets) | add'
}
