#!/bin/bash
# Wireshark must find, in each of our IR and IR-DYN packets for RTP, the fields of the original.
# Feedback never reaches a file, so tests/netns/rohc.sh shows it that.

source tests/conformance/lib/corpus.sh
source tests/netns/lib/capture.sh
source tests/netns/lib/rohc.sh

# Each field of the original, and then the dissector's name for it in a ROHC chain.
STATIC=(ip.src:ipv4_src ip.dst:ipv4_dst udp.srcport:udp_src_port udp.dstport:udp_dst_port
    rtp.ssrc:rtp.ssrc)
DYNAMIC=(ip.dsfield:rtp.tos ip.ttl:rtp.ttl ip.id:rtp.id ip.flags.df:rtp.df
    udp.checksum:dynamic.udp.checksum rtp.padding:rtp.p rtp.ext:rtp.x rtp.marker:rtp.m
    rtp.p_type:rtp.pt rtp.seq:rtp.sn rtp.timestamp:rtp.timestamp)
PAIRS=("${STATIC[@]}" "${DYNAMIC[@]}")
ORIGINAL=("${PAIRS[@]%:*}")

original() {
    tshark --enable-heuristic rtp_udp "$@" 2> /dev/null
}

for name in g729a.pcap speex-random-ipid.pcapng g711a-cn-fax-gateway.pcap g711u-h264-call.pcap; do
    original -r "$CORPUS/captures/voip/$name" -Y 'rtp.version == 2 and not icmp' -w "$WORK/in.pcap"
    quietly "$HCPW" compress --scheme rohc "$WORK/in.pcap" "$WORK/pw.pcap"
    expect "$name" "$OUTPUT" '~' ', 0 plain, 0 left out'
    paste <(pw_frames pw 2001 | dissect_rohc ir_packet ir_dyn_packet "${PAIRS[@]#*:}") \
        <(original -r "$WORK/in.pcap" -T fields -E occurrence=f "${ORIGINAL[@]/#/-e}") |
        awk -F '\t' -v name="$name" -v all=${#PAIRS[@]} -v static=${#STATIC[@]} '
            $1 $2 == "" { next }
            {
                count[$1 == ""]++
                for (i = $1 == "" ? static + 1 : 1; i <= all; i++)
                    if ($(2 + i) == "" || $(2 + i) != $(2 + all + i)) {
                        print name ": tshark disagrees at packet " NR ", field " i ": " $0
                        exit 1
                    }
            }
            END { print name ": tshark read " count[0] + 0 " IR and " count[1] + 0 " IR-DYN" }'
done | tee "$WORK/log"
expect 'packets of both kinds' "$(< "$WORK/log")" '~' ' [1-9][0-9]* IR and [1-9][0-9]* IR-DYN'
