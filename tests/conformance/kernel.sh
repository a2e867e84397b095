#!/bin/bash
# The BPF programs give the same bytes as the host's build of the codecs, both ways. Loading them
# takes seconds, so the captures are joined into one, each later than the last.

source tests/conformance/lib/corpus.sh

((EUID == 0)) || fail "--kernel needs root"

count=0
for capture in "$CORPUS"/captures/{voip/*,other/*,rohc/*.ip.pcap}; do
    start=$(capinfos -TrSa "$capture" | cut -f 2)
    count=$((count + 1))
    editcap -t $((count * 100000 - ${start%.*})) "$capture" "$WORK/part-$((1000 + count))"
done
mergecap -a -w "$WORK/all" "$WORK"/part-*

# compare SCHEME [OPTION]...
compare() {
    quietly "$HCPW" compress --scheme "$@" "$WORK/all" "$WORK/host"
    quietly "$HCPW" compress --scheme "$@" --kernel "$WORK/all" "$WORK/kernel"
    cmp "$WORK/host" "$WORK/kernel"
    quietly "$HCPW" decompress --scheme "$1" --kernel "$WORK/kernel" "$WORK/back"
    packets same "$WORK/all" "$WORK/back"
    echo "$*: the same bytes from $count captures; $OUTPUT"
}

compare crtp
compare ecrtp
compare ecrtp --header-checksum --loss-burst 4 --contexts 2
compare iphc
compare iphc --no-reordering
