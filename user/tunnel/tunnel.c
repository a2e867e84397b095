#include "tunnel/tunnel.h"

#include <stdint.h>
#include <string.h>
#include <sys/param.h>

#include "maps/encap.h"

static const struct tunnel_type *const tunnel_types[] = {
#define X(description) &(description),
    TUNNEL_TYPES(X)
#undef X
};

const struct tunnel_type *tunnel_type_for(const struct net_link *link, enum transport transport)
{
    for (size_t i = 0; i < ARRAY_SIZE(tunnel_types); i++)
        if (tunnel_types[i]->transport == transport && tunnel_types[i]->suits(link))
            return tunnel_types[i];
    return NULL;
}

static void describe_headers(const struct tunnel *tunnel, u32 pw_label, u32 slot,
                             struct encap *encap)
{
    memcpy(encap->ethernet, tunnel->destination, ETHERNET_ADDRESS_SIZE);
    memcpy(encap->ethernet + ETHERNET_ADDRESS_SIZE, tunnel->source, ETHERNET_ADDRESS_SIZE);
    encap->tagged = tunnel->vlan_protocol != 0;
    put16(encap->ethernet + ETHERNET_TYPE_AT, encap->tagged ? tunnel->vlan_protocol : ETHER_MPLS);
    if (encap->tagged)
        encap->words[encap->word_count++] = NET32((u32)tunnel->vlan_id << 16 | ETHER_MPLS);
    for (u32 i = 0; i < tunnel->label_count; i++)
        encap->words[encap->word_count++] = NET32(mpls_entry(tunnel->labels[i], 0, false));
    encap->words[encap->word_count++] = NET32(mpls_entry(pw_label, 0, true));
    if (tunnel->type && tunnel->type->wrap)
        tunnel->type->wrap(tunnel, slot, encap);
}

void tunnel_describe(const struct tunnel *tunnel, const struct pw *pw, u32 slot,
                     struct encap *encap)
{
    memset(encap, 0, sizeof(*encap));
    if (!tunnel->type || pw->out_label == NO_LABEL)
        return;
    describe_headers(tunnel, pw->out_label, slot, encap);

    /* An outer header's own length field is a limit too. */
    const u32 mtu = encap->outer_size ? MIN(tunnel->mtu, UINT16_MAX) : tunnel->mtu;

    encap->ifindex = tunnel->ifindex;
    encap->room = MIN(mtu - MIN(mtu, overhead_of(encap)), UINT16_MAX);
    encap->exp = pw->config.exp;
    encap->by_recirc = tunnel->by_recirc;
    encap->least_size = tunnel->no_ethernet ? 0 : ETHERNET_MIN_FRAME - encap->outer_size;
}

u32 tunnel_overhead(const struct tunnel *tunnel)
{
    struct encap encap = {0};

    describe_headers(tunnel, LABEL_MIN, 0, &encap);
    return overhead_of(&encap);
}

/* The parts may have odd sizes. */
static u64 sum_of(const struct octets *parts, size_t count)
{
    u64 sum = 0;
    size_t done = 0;

    for (size_t i = 0; i < count; i++)
        for (size_t at = 0; at < parts[i].size; at++)
            sum += (u32)parts[i].data[at] << (done++ % 2 ? 0 : 8);
    return in_memory_order(sum);
}

u32 tunnel_write_header(const struct encap *encap, u32 dscp, const struct octets *parts,
                        size_t count, u8 header[TUNNEL_HEADER_MAX])
{
    write_link(header + encap->outer_size, encap, dscp);
    if (!encap->outer_size)
        return link_size_of(encap);

    const struct octets labels = {header + encap->outer_size + ETHERNET_HEADER_SIZE,
                                  link_size_of(encap) - ETHERNET_HEADER_SIZE};
    u8 outer[OUTER_MAX_SIZE];
    u32 size = labels.size;

    for (size_t i = 0; i < count; i++)
        size += parts[i].size;
    write_outer(outer, encap, dscp, size);
    if (outer_ether_type(encap) == ETHER_IPV6)
        finish_outer_ipv6(outer, sum_of(&labels, 1) + sum_of(parts, count));
    memcpy(header, encap->ethernet, ETHERNET_TYPE_AT);
    put16(header + ETHERNET_TYPE_AT, outer_ether_type(encap));
    memcpy(header + ETHERNET_HEADER_SIZE, outer, encap->outer_size);
    return encap->outer_size + link_size_of(encap);
}
