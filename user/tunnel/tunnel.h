/*
 * A tunnel is how a pseudowire's labels reach the peer. Each kind is a file here that fills in a
 * `struct tunnel_type`, and a row in TUNNEL_TYPES. It resolves to one `struct encap`, from which
 * the programs, the slow path and the capture commands all make their frames.
 */
#pragma once

#include "base/octets.h"
#include "net/ipsec.h"
#include "net/link.h"
#include "pw/pw.h"

#define TUNNEL_TYPES(X) \
    X(ethernet_tunnel)  \
    X(ppp_tunnel)       \
    X(gre_tunnel)       \
    X(tun_tunnel)       \
    X(udp_tunnel)

/* The way to one peer. */
struct tunnel {
    const struct tunnel_type *type; /* NULL if there is none */
    u32 ifindex; /* the core interface, or its lower device if the frame must be tagged */
    bool by_recirc;
    bool no_ethernet; /* then the next four are zero */
    u8 source[ETHERNET_ADDRESS_SIZE];
    u8 destination[ETHERNET_ADDRESS_SIZE];
    u16 vlan_protocol; /* 0 unless it must be tagged */
    u16 vlan_id;
    struct address local;
    struct address peer;
    u32 mtu;
    u8 label_count;
    u32 labels[MAX_TUNNEL_LABELS]; /* outermost first */
};

/* What the kernel says about the way. */
struct tunnel_facts {
    const struct net_links *links;
    const struct net_link *link;
    const struct net_ipsec *ipsec;
    bool route_is_labelled;
};

/* How a capture of the link shows a frame. */
struct link_format {
    u16 link_type; /* DLT_ */
    u8 header_size;
    u8 least_size;
    bool is_cooked; /* the header is only the capture's, and never crosses the link */
    void (*write_header)(u8 *header, u16 ether_type, u32 payload_size);
};

#define LINK_HEADER_MAX 40

/* An operation that is NULL has nothing to do for the type. */
struct tunnel_type {
    const char *name;
    enum transport transport;
    bool (*suits)(const struct net_link *link);
    /* Why nothing may be sent at this moment; all zeros if it may. */
    struct pw_down (*check)(const struct tunnel *tunnel, const struct tunnel_facts *facts);
    /* Adds whatever comes between the link header and the labels. */
    void (*wrap)(const struct tunnel *tunnel, u32 slot, struct encap *encap);
    const struct link_format *format;
};

#define X(description) extern const struct tunnel_type description;
TUNNEL_TYPES(X)
#undef X

extern const struct link_format ethernet_format;

/* The type that takes this transport over the link, or NULL. */
const struct tunnel_type *tunnel_type_for(const struct net_link *link, enum transport transport);

/* `slot` is the pseudowire's. With no type or no remote label, the result is all zeros. */
void tunnel_describe(const struct tunnel *tunnel, const struct pw *pw, u32 slot,
                     struct encap *encap);

/* What the tunnel and the PW label take of the core's MTU. */
u32 tunnel_overhead(const struct tunnel *tunnel);

#define TUNNEL_HEADER_MAX (ETHERNET_HEADER_SIZE + OUTER_MAX_SIZE + 8 * MPLS_ENTRY_SIZE)

/* Writes all that goes before a payload in `count` parts, and returns its size. */
u32 tunnel_write_header(const struct encap *encap, u32 dscp, const struct octets *parts,
                        size_t count, u8 header[TUNNEL_HEADER_MAX]);

/* A frame that is shorter, with that header, is padded to this. */
static inline u32 tunnel_least_size(const struct encap *encap)
{
    return encap->least_size ? ETHERNET_MIN_FRAME : 0;
}
