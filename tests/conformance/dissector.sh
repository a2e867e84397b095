#!/bin/bash
# The dissector finds where each compressed header ends, in real traffic: what it calls the payload
# is as long as all that followed UDP or TCP in the original, less an RTP header if one was taken.

source tests/conformance/lib/corpus.sh

mergecap -a -w "$WORK/all" "$CORPUS"/captures/{voip/*,other/*,rohc/*.ip.pcap}
# ICMP quotes UDP headers, and tshark gives UDP-Lite the same fields: to the schemes, both are data.
tshark -r "$WORK/all" -Y 'ip or ipv6' -o ip.defragment:FALSE -T fields -E occurrence=f \
    --disable-protocol icmp --disable-protocol icmpv6 --disable-protocol udplite \
    -e udp.length -e tcp.len > "$WORK/sizes" 2> /dev/null

for settings in crtp ecrtp 'ecrtp --header-checksum' iphc 'iphc --no-reordering'; do
    read -ra options <<< "$settings"
    quietly "$HCPW" compress --contexts 1024 --scheme "${options[@]}" "$WORK/all" "$WORK/pw"
    tshark -X lua_script:extras/hcpw.lua -r "$WORK/pw" -T fields -E occurrence=f -e hcpw.type \
        -e hcpw.payload -e hcpw.malformed -e hcpw.no_context -e _ws.lua.error 2> /dev/null |
        paste "$WORK/sizes" - | awk -F '\t' -v settings="$settings" '
            $3 > 2 && ($1 != "" || $2 != "") {
                rtp = ($3 < 5 ? $2 : $1 - 8) - length($4) / 2
                wrong = $3 <= 5 ? rtp != 0 : rtp % 4 || rtp > 72 || rtp < ($3 <= 7 ? 12 : 0)
                decoded++
            }
            wrong || $5 $6 $7 != "" { print settings ": frame " NR " is misread"; exit 1 }
            END { print settings ": " decoded " headers checked"; if (decoded < 5000) exit 1 }'
done
