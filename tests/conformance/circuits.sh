#!/bin/bash
# Routers' serial traffic crosses two edges, their pseudowires' frames come out as tshark shows
# them, and tshark reads ours. It needs root.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/netns/lib/lines.sh"

CAPTURES=${CORPUS:-}/captures/circuits

# raw FILE [TSHARK-OPTION]...: each frame in hexadecimal.
raw() {
    tshark -r - "${@:2}" -T json -x < "$1" 2> /dev/null | jq --raw-output '.[]._source.layers.frame_raw[0]'
}

# fields FILE DECODER FILTER FIELD...: tshark's reading of label 2002.
fields() {
    local names=("${@:4}")
    tshark -r - -d "mpls.label==2002,$2" -Y "$3" -T fields "${names[@]/#/-e}" < "$1" 2> /dev/null | xargs
}

# The first octet and a half of DLCI 201 are 309.
routers_traffic_crosses() {
    local frames
    frames=$(raw "$CAPTURES/$1" -Y 'not q933 and not lmi')
    expect 'frames in the capture' "$(wc -l <<< "$frames")" = "$2"
    line_network
    cable_lines
    line_end e1 voice "$3" pw-id=1 ${4:+"dlci=$4"}
    line_end e2 voice "$3" pw-id=1 ${4:+dlci=201}
    start_lines
    if [[ -v 4 ]]; then
        expect_crossing e1 "$frames" "$(cut -c 4- <<< "$frames" | sed 's/^/309/')"
        expect_crossing e2 "$(heard e2)" "$frames"
    else
        expect_crossing e1 "$frames"
        expect_crossing e2 "$frames"
    fi
}

# routers_pseudowire_comes_out FILE COUNT LABEL PREFIX TYPE [KEY=VALUE]...
routers_pseudowire_comes_out() {
    local frames
    mapfile -t frames < <(raw "$CAPTURES/$1" -Y "mpls.label == $3 and not frame[22] & 0x10")
    expect 'frames in the capture' "${#frames[@]}" = "$2"
    line_network local-labels="$(tshark -r "$CAPTURES/$1" -Y "mpls.label == $3" -T fields -E occurrence=f \
        -e mpls.label 2> /dev/null | sort -u | xargs)"
    cable_lines
    line_pseudowire voice "${@:5}" in-label="$3" out-label="$3"
    start_lines
    inject e1 wan0 "${frames[@]/#????????????/${MAC[e2:wan0]//:/}}"
    wait_until has_heard e2 "$2"
    expect 'the frames' "$(heard e2)" = "$(printf '%s\n' "${frames[@]}" | cut -c 53- | sed "s/^/${4#-}/")"
    [[ $5 == frame-relay* ]] || return 0
    heard e2 | sed 's/../& /g; s/^/0 /' | text2pcap -q -l 107 - ours.pcap > /dev/null 2>&1
    expect "tshark's reading of both" \
        "$(fields ours.pcap pwfr icmp fr.{fecn,becn,de,cr} ip.{src,id} icmp.checksum)" = \
        "$(tshark -r "$CAPTURES/$1" -d "mpls.label==$3,pwfr" -T fields -epwfr.{fecn,becn,de,cr} \
            -eip.{src,id} -e icmp.checksum 2> /dev/null | xargs)"
}

tshark_reads_ours() {
    local cell frame decoder names wanted keys=()
    cell=0010064240$(printf '%080d' 0)00000028864d7f99
    case $1 in
    frame-relay*)
        keys=(dlci=102) frame=1a6903cc$(printf '%0120d' 0) decoder=pwfr
        names=(pwfr.{fecn,becn,de,cr,length}) wanted='1 0 0 1 0'
        [[ $1 == frame-relay ]] || wanted='0 1 0 1 0' # tshark knows only the one order
        ;;
    hdlc)
        keys=(control-word=no) frame=ff03c02109070040$(printf '%0120d' 0) decoder=pw_hdlc_nocw_hdlc_ppp
        names=(ppp.{protocol,identifier}) wanted='0xc021 7'
        ;;
    ppp)
        keys=(sequencing=yes) frame=ff03c0210907000800000000 decoder=pwmcw
        names=(pwmcw.{length,sequence_number}) wanted='14 1'
        ;;
    atm-aal5)
        keys=(vpi=1 vci=100) frame=$cell decoder=mplspwatmaal5sdu
        names=(pw.cw.length atm.{pt,efci,clp}) wanted='44 0 0 0'
        ;;
    atm-*)
        [[ $1 == atm-port ]] || keys=(vpi=1)
        [[ $1 != atm-vcc ]] || keys+=(vci=100)
        frame=$cell decoder=mplspwatmn1cw names=(atm.{vpi,vci,pti,clp}) wanted='1 100 1 0'
        ;;
    satop-*)
        frame=$(printf '%0512d' 0) decoder=pwsatopcw names=(pwsatop.{cw.{lbit,length},payload.len})
        wanted='0 0 256'
        [[ $1 == satop-e1 ]] || wanted='0 0 192'
        ;;
    esac
    line_network
    cable_lines
    line_pseudowire voice "$1" "${keys[@]}"
    start_lines
    start_capture
    say e1 "$frame"
    wait_until prints . frames core 'mpls 2002 and ether[18] != 0x08'
    stop_capture
    expect "tshark's reading" "$(fields core.pcap "$decoder" 'mpls.label == 2002 and not pwsatop.cw.lbit == 1' \
        "${names[@]}")" = "$wanted"
}

check routers_traffic_crosses cisco-fr.pcap 10 frame-relay 102
check routers_traffic_crosses cisco-lmi-ansi.pcapng 2 frame-relay 102
check routers_traffic_crosses dynamips-lmi-ansi.pcap 6 frame-relay-martini 101
check routers_traffic_crosses freerouter-lmi-cisco.pcap 6 frame-relay 123
check routers_traffic_crosses freerouter-lmi-q933.pcap 6 frame-relay 123
check routers_traffic_crosses cisco-hdlc.pcap 38 hdlc
check routers_traffic_crosses cisco-ppp.pcap 50 ppp
check routers_traffic_crosses cisco-ppp.pcap 50 hdlc
check routers_pseudowire_comes_out cisco-fr-pseudowire.pcap 10 22 1861 frame-relay-martini dlci=102
check routers_pseudowire_comes_out freerouter-hdlc-pseudowire.pcap 9 807561 - hdlc
check routers_pseudowire_comes_out freerouter-ppp-pseudowire.pcap 11 917584 ff03 ppp
for type in frame-relay{,-martini} hdlc ppp atm-{aal5,port,vpc,vcc} satop-{e1,t1}; do
    check tshark_reads_ours "$type"
done
