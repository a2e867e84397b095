# shellcheck shell=bash
# Makes capture files from lines of hexadecimal, one frame a line.

ETHERNET=020000000002020000000001

# to_pcap [LINK-TYPE [MICROSECONDS-APART]]: writes a big-endian pcap file to standard output.
to_pcap() {
    awk -v link="${1:-1}" -v gap="${2:-20000}" '
        BEGIN { printf "a1b2c3d4 00020004 00000000 00000000 00040000 %08x\n", link }
        {
            gsub(/ /, "")
            time = (NR - 1) * gap
            printf "%08x %08x %08x %08x %s\n", 1700000000 + int(time / 1000000), time % 1000000,
                length($0) / 2, length($0) / 2, $0
        }' | xxd -r -p
}

# g729 PACKETS [FLOWS [CHECKSUM]]: IPv4 packets of interleaved calls with DSCP EF, whose IP ID steps
# by one. The UDP checksum is `valid`, `zero`, or `unfinished` as it is before offload.
g729() {
    awk -v packets="$1" -v flows="${2:-1}" -v checksum="${3:-valid}" '
        function fold(sum) { return (sum - 1) % 65535 + 1 }
        BEGIN {
            addresses = 50739 + 25602 + 51968 + 28930
            for (n = 0; n < packets; n++) {
                step = int(n / flows) % 65536
                port = 10000 + n % flows
                udp = addresses + 17 + 40
                if (checksum == "valid")
                    udp = 65535 - fold(udp + port + 20000 + 40 + 32786 + step + 160 * step + 7)
                printf "45b8003c %04x 0000 4011 %04x c6336402 cb007102 ", step,
                    65535 - fold(17848 + 60 + step + 16401 + addresses)
                printf "%04x 4e20 0028 %04x ", port, checksum == "zero" ? 0 : fold(udp + 65535)
                printf "8012 %04x %08x 00000007 %040d\n", step, 160 * step, 0
            }
        }'
}

# behind HEADER: puts it before each line.
behind() {
    sed "s/^/$1 /"
}

# in_pseudowire LABEL: lines of "TYPE OCTETS..." become frames, by RFC 4901 section 4.3.
in_pseudowire() {
    awk -v ethernet="$ETHERNET" -v label="$1" '{
        type = $1
        $1 = ""
        gsub(/ /, "")
        size = 2 + length($0) / 2
        control = 256 * type + (size < 64 ? 4 * size : 0)
        frame = sprintf("%s8847%05x1ff%04x", ethernet, label, control) $0
        while (length(frame) < 120) frame = frame "00"
        print frame
    }'
}
