# shellcheck shell=bash
# Two edges that speak RSVP-TE, and calls that are long enough not to be padded.

# shellcheck disable=SC2034 # for the tests
G711=(--payload 160)

# gateway EDGE [KEY=VALUE]...: an ecrtp-lsp pseudowire named `voice`.
gateway() {
    local far=${FAR[$1]}
    section "$1" 'pseudowire voice' type=ecrtp-lsp peer="${IPV4[$far]}" match="udp to ${SITE4[$far]}" \
        match="udp to ${SITE6[$far]}" "${@:2}"
}

# gateway_network PATH [KEY=VALUE]...
gateway_network() {
    topology
    nodes rsvp=wan0 path="$1"
    gateway e1 "${@:2}"
    gateway e2 "${@:2}"
    start_agent e1 e2
    wait_until_up e1 e2
}

# tunnel EDGE FILTER: what jq makes of its first tunnel.
tunnel() {
    shown "$1" tunnels ".tunnels[0] | $2"
}

# has_calls EDGE ADMITTED [REFUSED]
has_calls() {
    prints "^\\[$2,${3:-0}\\]\$" tunnel "$1" '[.calls.admitted, .calls.refused]'
}
