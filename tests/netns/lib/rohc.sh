# shellcheck shell=bash
# Reading ROHC with Wireshark's dissector.

source "${BASH_SOURCE[0]%/*}/../../commands/lib/pcap.sh"

# dissect_rohc FIELD...: for each line of `pw_frames`, with small CIDs, the values of those fields.
# The dissector does not know RFC 4901, so it is given the packets under ROHC's own EtherType.
dissect_rohc() {
    awk '{ print "22f1", $2 ? substr($5, 1, 2 * $2 - 4) : $5 }' | behind "$ETHERNET" | to_pcap 1 |
        tshark -r - -T fields -E occurrence=f "${@/#/-erohc.}" 2> /dev/null
}
