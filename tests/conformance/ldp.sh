#!/bin/bash
# Other people's LDP messages decode to the values that tshark shows.

source tests/conformance/lib/corpus.sh

FIELDS=(
    ldp.hdr.ldpid.lsr ldp.msg.{type,id}
    ldp.msg.tlv.{hello.{hold,targeted,requested},ipv4.taddr,addrl.addr_family,generic.label}
    ldp.msg.tlv.sess.{ver,ka,advbit,ldetbit,mxpdu,rxlsr}
    ldp.msg.tlv.fec.{len,pfval,pw.{controlword,pwtype,groupid,pwid},vc.intparam.mtu}
    ldp.msg.tlv.status.{ebit,fbit,data,msg.id}
)

columns() {
    tshark -r "$1" -Y ldp -T fields -e frame.number "${@:2}" 2> /dev/null
}

by_us() {
    columns "$1" -e udp.payload -e tcp.payload | "${HCPW%/*}/ldp-decode" | sort --stable -k1,2
}

total=0
for capture in "$CORPUS"/captures/ldp/*.pcap*; do
    theirs=$(by_tshark "$capture" ldp "${FIELDS[@]}")
    ours=$(by_us "$capture")
    diff <(echo "$theirs") <(echo "$ours")
    messages=$(grep -c ldp.msg.type <<< "$ours" || true)
    echo "${capture##*/}: $messages messages, $(grep -c . <<< "$ours" || true) values as in tshark"
    total=$((total + messages))
done
((total > 0))
