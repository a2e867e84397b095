#include "offline/offload.h"

#include "wire/checksum.h"
#include "wire/ip.h"

/* Where the walk along a packet's headers has got to. */
struct walk {
    u8 *at;
    u32 left;
    struct finished result;
    u64 address_sum;    /* of the innermost IP header */
    bool source_routed; /* the checksum covers a destination other than that header's */
};

static u64 sum_of(const u8 *at, u32 size)
{
    u8 last[sizeof(raw32)] = {0};
    u64 sum = 0;

    for (; size >= sizeof(raw32); at += sizeof(raw32), size -= sizeof(raw32))
        sum += *(const raw32 *)at;
    __builtin_memcpy(last, at, size);
    return sum + *(const raw32 *)last;
}

static bool advance(struct walk *walk, u32 size, u8 protocol)
{
    if (size > walk->left)
        return false;
    walk->at += size;
    walk->left -= size;
    walk->result.protocol = protocol;
    return true;
}

static bool pass_ipv4(struct walk *walk)
{
    u8 *const header = walk->at;
    const u32 size = 4 * (header[0] & 0x0f);
    raw16 *const checksum = (raw16 *)(header + IPV4_CHECKSUM_AT);

    if (size < IPV4_SIZE || size > walk->left)
        return false;
    if (!*checksum) {
        *checksum = ~fold(sum_of(header, size));
        walk->result.changed |= *checksum != 0;
    }
    walk->address_sum = sum_of(header + IPV4_SOURCE_AT, IPV4_SIZE - IPV4_SOURCE_AT);
    return !(get16(header + IPV4_FRAGMENT_AT) & IPV4_FRAGMENTED) &&
           advance(walk, size, header[IPV4_PROTOCOL_AT]);
}

static bool pass_header(struct walk *walk)
{
    const u8 *const header = walk->at;

    if (walk->left < UDP_SIZE)
        return false;
    switch (walk->result.protocol) {
    case PROTOCOL_IPV4:
        return pass_ipv4(walk);
    case PROTOCOL_IPV6:
        if (!advance(walk, IPV6_SIZE, header[IPV6_NEXT_AT]))
            return false;
        walk->address_sum = sum_of(header + IPV6_SOURCE_AT, IPV6_SIZE - IPV6_SOURCE_AT);
        return true;
    case PROTOCOL_ROUTING:
        walk->source_routed = true;
        return advance(walk, 8 * (header[1] + 1), header[0]);
    case PROTOCOL_HOP_BY_HOP:
    case PROTOCOL_DESTINATION:
        return advance(walk, 8 * (header[1] + 1), header[0]);
    case PROTOCOL_AH:
        return advance(walk, 4 * (header[1] + 2), header[0]);
    default:
        return false;
    }
}

static void finish_transport(struct walk *walk, u32 checksum_at)
{
    raw16 *const checksum = (raw16 *)(walk->at + checksum_at);
    const u64 pseudo_header = walk->address_sum + NET16(walk->result.protocol) + NET16(walk->left);

    if (walk->source_routed || fold(pseudo_header + sum_of(walk->at, walk->left)) == SUM_RIGHT)
        return;
    *checksum = 0;
    *checksum = udp_checksum_of(pseudo_header + sum_of(walk->at, walk->left));
    walk->result.changed = true;
}

struct finished finish_checksums(u8 *ip, u32 size)
{
    struct walk walk = {ip, size,
                        .result.protocol = ip[0] >> 4 == 4 ? PROTOCOL_IPV4 : PROTOCOL_IPV6};

    while (pass_header(&walk))
        continue;
    if (walk.result.protocol == PROTOCOL_TCP && walk.left >= TCP_SIZE)
        finish_transport(&walk, TCP_CHECKSUM_AT);
    if (walk.result.protocol == PROTOCOL_UDP && walk.left >= UDP_SIZE &&
        get16(walk.at + UDP_CHECKSUM_AT))
        finish_transport(&walk, UDP_CHECKSUM_AT);
    return walk.result;
}
