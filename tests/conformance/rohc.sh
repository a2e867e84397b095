#!/bin/bash
# Two other compressors' ROHC is restored byte for byte; so is our own, which saves about as much.

source tests/conformance/lib/corpus.sh

# restored PSEUDOWIRE ORIGINAL
restored() {
    quietly "$HCPW" decompress --scheme rohc "$1" "$WORK/back"
    quietly packets same "$2" "$WORK/back"
}

theirs=("$CORPUS"/captures/rohc/*-cid.pcap)
for capture in "${theirs[@]}"; do
    restored "$capture" "${capture%.*-cid.pcap}.ip.pcap"
done
echo "${#theirs[@]} captures from other compressors restored"

originals=("$CORPUS"/captures/{voip/*,other/*,rohc/*.ip.pcap})
for contexts in 2 16384; do
    for capture in "${originals[@]}"; do
        quietly "$HCPW" compress --scheme rohc --contexts "$contexts" "$capture" "$WORK/pw"
        restored "$WORK/pw" "$capture"
    done
    echo "$contexts contexts: ${#originals[@]} captures restored"
done

we_save=0 they_save=0
for capture in "$CORPUS"/captures/rohc/*.ip.pcap; do
    quietly "$HCPW" compress --scheme rohc --contexts 16 "$capture" "$WORK/pw"
    we_save=$((we_save + $(packets saving "$WORK/pw" "$capture")))
    they_save=$((they_save + $(packets saving "${capture%.ip.pcap}.small-cid.pcap" "$capture")))
done
echo "octets saved: $we_save, against $they_save"
expect 'octets saved, in thousandths of theirs' $((1000 * we_save / they_save)) -ge 970
