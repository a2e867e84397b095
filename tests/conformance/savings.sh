#!/bin/bash
# Compression really happens. The sizes are those that the corpus's decoder sees.

source tests/conformance/lib/corpus.sh

for scheme in crtp ecrtp; do
    declare -i packets=0 octets=0
    for capture in "$CORPUS"/captures/voip/*; do
        quietly "$HCPW" compress --scheme "$scheme" "$capture" "$WORK/pw"
        quietly packets rtp-saving "$scheme" "$WORK/pw" "$capture"
        packets+=${OUTPUT% *} octets+=${OUTPUT#* }
    done
    printf '%s: %d IPv4 RTP packets lose %d.%d of their 40 header octets on average\n' "$scheme" \
        "$packets" $((octets / packets)) $((10 * octets / packets % 10))
    expect "$scheme: mean saving" $((octets / packets)) -ge 30
done

# iphc CAPTURE PACKET-TYPE [OPTION]: most of the packets go as that type.
iphc() {
    local capture=$CORPUS/captures/$1 count
    quietly "$HCPW" compress --scheme iphc "${@:3}" "$capture" "$WORK/pw"
    count=${OUTPUT%% *}
    quietly hcdecode iphc "$WORK/pw" "$capture"
    echo "iphc $1${3:+ $3}: $OUTPUT"
    expect "$1" "$OUTPUT" '~' "([0-9]+) $2,"
    expect "$1: packets sent as $2" "${BASH_REMATCH[1]}" -gt $((count / 3))
}

iphc other/tcp-ssh.pcap COMPRESSED_TCP_NODELTA
iphc other/tcp-ssh.pcap COMPRESSED_TCP --no-reordering
iphc other/esp-ipv6.pcap COMPRESSED_NON_TCP
iphc other/ah-esp-tunnel.pcap COMPRESSED_NON_TCP
iphc rohc/ipv4_ipv4_esp.ip.pcap COMPRESSED_NON_TCP
iphc rohc/ipv6_ipv6_udp.ip.pcap COMPRESSED_NON_TCP
