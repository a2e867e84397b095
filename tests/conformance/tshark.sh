#!/bin/bash
# Wireshark knows CRTP's FULL_HEADER over PPP. Given ours that way, it must find the CID and link
# sequence that follow from the order of the packets, and the flow that was compressed.

source tests/conformance/lib/corpus.sh
source tests/netns/lib/capture.sh
source tests/commands/lib/pcap.sh

PPP=9
PPP_FULL_HEADER=0061 # RFC 3544 section 4
PPP_COMPRESSED_NON_TCP=0065
PPP_COMPRESSED_UDP_8=0067

fields() {
    tshark -r "$WORK/$1.pcap" -T fields "${@:2}" 2> /dev/null
}

for name in g729a.pcap speex-random-ipid.pcapng g711a-cn-fax-gateway.pcap g711u-h264-call.pcap; do
    tshark -r "$CORPUS/captures/voip/$name" -Y 'udp and not icmp' -w "$WORK/in.pcap" 2> /dev/null
    quietly "$HCPW" compress --scheme ecrtp "$WORK/in.pcap" "$WORK/pw.pcap"
    expect "$name" "$OUTPUT" '~' ', 0 plain, 0 left out'
    pw_frames pw 2001 | awk -v full="$PPP_FULL_HEADER" -v udp="$PPP_COMPRESSED_UDP_8" \
        -v non_tcp="$PPP_COMPRESSED_NON_TCP" \
        '{ print $1 == 2 ? full : $1 == 5 ? non_tcp : udp, $2 ? substr($5, 1, 2 * $2 - 4) : $5 }' |
        to_pcap "$PPP" > "$WORK/ppp.pcap"

    # COMPRESSED_RTP has its CID and link sequence where COMPRESSED_UDP does, so both go as that.
    flow=(-e ip.src -e ip.dst -e udp.srcport -e udp.dstport)
    paste <(fields in "${flow[@]}") <(fields ppp -e crtp.cid -e crtp.seq "${flow[@]}" -e crtp.data) |
        awk -F '\t' -v name="$name" '
            # COMPRESSED_NON_TCP has the link sequence in its first octet of data.
            $6 == "" { $6 = index("0123456789abcdef", substr($11, 2, 1)) - 1 }
            $7 != "" { flow[$5] = $7 FS $8 FS $9 FS $10; full++ }
            flow[$5] != $1 FS $2 FS $3 FS $4 || ($5 in sequence && $6 != (sequence[$5] + 1) % 16) {
                print name ": tshark disagrees at packet " NR ": " $0
                exit 1
            }
            { sequence[$5] = $6 }
            END { print name ": " NR " packets checked, " full " of them full"; if (!full) exit 1 }'
done
