#!/bin/bash
# Every capture, under each scheme that BPF runs, is restored byte for byte by `hcpw decompress` and by
# the corpus's decoder.

source tests/conformance/lib/corpus.sh

captures=("$CORPUS"/captures/{voip/*,other/*,rohc/*.ip.pcap})

# round_trip SCHEME [OPTION]...
round_trip() {
    local capture
    for capture in "${captures[@]}"; do
        quietly "$HCPW" compress --scheme "$@" "$capture" "$WORK/pw"
        quietly hcdecode "$1" "$WORK/pw" "$capture"
        quietly "$HCPW" decompress --scheme "$1" "$WORK/pw" "$WORK/back"
        quietly packets same "$capture" "$WORK/back"
    done
    echo "$*: ${#captures[@]} captures restored by both decoders"
}

round_trip crtp
round_trip ecrtp
round_trip ecrtp --header-checksum --loss-burst 4 --contexts 2
round_trip iphc
round_trip iphc --no-reordering
