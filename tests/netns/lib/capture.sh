# shellcheck shell=bash
# Looking at the wire. A capture named NAME is the file NAME.pcap in the working directory.

# start_capture [NAME NAMESPACE DEVICE]: by default `core`, both ways on the link that leaves e1.
start_capture() {
    local name=${1:-core}
    rm -f "$WORK/$name.pcap"
    "$TRAFFIC" capture "${2:-core}" "${3:-west}" "$WORK/$name.pcap" \
        >> "$WORK/$name-capture.log" 2>&1 &
    PID["$name-capture"]=$!
    wait_until test -s "$WORK/$name.pcap"
}

# stop_capture [NAME]: afterwards the file holds every frame that has passed.
stop_capture() {
    kill "${PID[${1:-core}-capture]}"
    reap "${1:-core}-capture" || fail "the capture failed"
}

# frames NAME [FILTER]: a line of hexadecimal for each frame that the tcpdump filter selects.
frames() {
    tcpdump -r - -nqtxx "${2:-}" < "$WORK/$1.pcap" 2> "$WORK/tcpdump.err" | awk '
        /^\t0x0000:/ { if (frame) print frame; frame = "" }
        /^\t0x[0-9a-f]+:/ { for (i = 2; i <= NF; i++) frame = frame $i }
        END { if (frame) print frame }' || fail "$(< "$WORK/tcpdump.err")"
}

# count_frames NAME [FILTER]
count_frames() {
    frames "$@" | wc -l
}

# pw_frames NAME LABEL: a line for each frame whose bottom label this is, but for the associated
# channel's. The columns are the packet type and Length of its HC control parameter, the frame's size, and in hexadecimal the
# label stack and all that follows the control parameter.
pw_frames() {
    frames "$1" 'ether proto 0x8847' | awk -v label="$2" '
        function number(at, digits,    value) {
            for (; digits--; at++)
                value = value * 16 + index("0123456789abcdef", substr($0, at, 1)) - 1
            return value
        }
        {
            for (at = 29; at < length($0) && number(at + 5, 1) % 2 == 0; at += 8) continue
            if (number(at, 5) == label && number(at + 8, 1) != 1)
                print number(at + 9, 1), int(number(at + 10, 2) / 4), length($0) / 2,
                    substr($0, 29, at - 21), substr($0, at + 12)
        }'
}

# pw_column COLUMN NAME LABEL: one column of `pw_frames` on one line, with runs as VALUExCOUNT.
pw_column() {
    local -A position=([type]=1 [length]=2 [size]=3 [labels]=4)
    pw_frames "$2" "$3" | awk -v column="${position[$1]}" '
        NR > 1 && $column "" != value { printf "%sx%d ", value, count; count = 0 }
        { value = $column ""; count++ }
        END { if (NR) printf "%sx%d\n", value, count }'
}

# expect_compressed NAME LABEL COUNT: that many packets crossed under the label, the last without
# a full header, and none of the calls' packets crossed as plain IP.
expect_compressed() {
    expect 'plain packets' "$(count_frames "$1" 'udp dst portrange 20000-20999')" = 0
    expect 'frames on the pseudowire' "$(pw_frames "$1" "$2" | awk '$1 != 10' | wc -l)" = "$3"
    expect 'packet types' "$(pw_column type "$1" "$2")" '~' '(^| )[013-9]x[0-9]+$'
}
