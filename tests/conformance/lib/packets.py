"""Questions about captures, answered with the corpus's own reader and decoder.

packets.py same FIRST SECOND                    both hold the same IP packets
packets.py rtp-saving SCHEME COMPRESSED ORIGINAL  IPv4 RTP packets, and the octets they lost
packets.py saving COMPRESSED ORIGINAL           the octets that all the packets lost
"""

import sys
from collections import Counter
from itertools import zip_longest

import capture
import hcdecode

# A stream this long is a call. Shorter ones may be anything that starts with the same two bits.
SHORTEST_CALL = 10


def same(first: str, second: str) -> None:
    wanted = capture.ip_packets(first)
    if not wanted:
        sys.exit(f"{first} has no IP packets")
    for number, (one, other) in enumerate(zip_longest(wanted, capture.ip_packets(second)), 1):
        if one != other:
            sys.exit(f"packet {number} of {first} was not restored")


def rtp_stream(packet: bytes) -> bytes | None:
    """The addresses, ports and SSRC, if the packet looks like IPv4 RTP and not like RTCP."""
    is_udp = len(packet) >= 40 and packet[0] == 0x45 and packet[9] == 17
    if is_udp and packet[28] >> 6 == 2 and not 192 <= packet[29] <= 223:
        return packet[12:24] + packet[36:40]
    return None


def rtp_saving(scheme: str, compressed: str, original: str) -> None:
    lengths = Counter(map(rtp_stream, capture.ip_packets(original)))
    savings = [
        len(packet) - size
        for _, size, packet in hcdecode.decode_capture(scheme, compressed)
        if (stream := rtp_stream(packet)) and lengths[stream] >= SHORTEST_CALL
    ]
    print(len(savings), sum(savings))


def saving(compressed: str, original: str) -> None:
    saved = sum(map(len, capture.ip_packets(original)))
    for link, frame in capture.frames(compressed):
        ethertype, body = capture.network_layer(link, frame)
        if ethertype == capture.MPLS:
            saved -= len(hcdecode.pseudowire_payload(body)[2])
        else:
            saved -= len(capture.without_padding(body))
    print(saved)


if __name__ == "__main__":
    {"same": same, "rtp-saving": rtp_saving, "saving": saving}[sys.argv[1]](*sys.argv[2:])
