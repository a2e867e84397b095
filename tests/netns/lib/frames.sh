# shellcheck shell=bash
# Spelling out frames in hexadecimal, for `inject` and for comparing with captures.

# label NUMBER [BOTTOM] [EXP]: a label stack entry with a TTL of 255 (RFC 3032 section 2.1).
label() {
    printf '%08x' $(($1 << 12 | ${3:-0} << 9 | ${2:-0} << 8 | 255))
}

# ethernet FROM TO TYPE: the header of a frame between two NAMESPACE:DEVICE ends.
ethernet() {
    printf '%s' "${MAC[$2]//:/}${MAC[$1]//:/}$3"
}

# ipv4_udp FROM TO TTL SOURCE-PORT PORT DATA: a packet between two addresses, with no UDP checksum.
ipv4_udp() {
    local header at sum=0
    # shellcheck disable=SC2086 # each address becomes four arguments
    printf -v header '4500%04x00000000%02x110000%02x%02x%02x%02x%02x%02x%02x%02x' \
        $((28 + ${#6} / 2)) "$3" ${1//./ } ${2//./ }
    for ((at = 0; at < 40; at += 4)); do
        sum=$(((sum + 16#${header:at:4}) % 0xffff))
    done
    printf '%s%04x%s%04x%04x%04x0000%s' "${header:0:20}" $(((0xffff - sum) % 0xffff)) \
        "${header:24}" "$4" "$5" $((8 + ${#6} / 2)) "$6"
}

# full_header CID PACKET: the control parameter and FULL_HEADER for a short packet from `ipv4_udp`,
# with an 8-bit CID, generation 0 and link sequence 0 (RFC 2508 section 3.3.1).
full_header() {
    printf '02%02x%s40%02x%s0000%s' $(((2 + ${#2} / 2) << 2)) "${2:0:4}" "$1" "${2:8:40}" "${2:52}"
}
