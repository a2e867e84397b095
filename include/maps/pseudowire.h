/*
 * The pseudowire table as the programs see it. User space writes it through a memory mapping, and
 * the programs write only what is marked as theirs, and a static pseudowire's next hop. Slot 0 is
 * no pseudowire: its counters are the node's own.
 */
#pragma once

#include "codec/settings.h"
#include "maps/liveness.h"
#include "wire/ip.h"
#include "wire/mpls.h"

#define NO_PSEUDOWIRE   0
#define MAX_PSEUDOWIRES 4096
#define MAX_SLOTS       (MAX_PSEUDOWIRES + 1)

/* Which code serves a pseudowire. */
enum handler {
    HANDLER_NONE,
    HANDLER_CODEC,     /* CRTP, ECRTP and IPHC */
    HANDLER_SLOW_PATH, /* ROHC, over AF_XDP */
    HANDLER_ETHERNET,
};

#define EXP_FROM_DSCP   0xff
#define ENCAP_MAX_WORDS (1 + MAX_TUNNEL_LABELS + 1)

#define OUTER_MAX_SIZE (IPV6_SIZE + UDP_SIZE)

/*
 * How a frame leaves for the peer. Inside hcpw every frame has an Ethernet header. For a link that
 * has none, its addresses are zero, and the kernel takes it off as tc sends the frame.
 */
struct encap {
    u8 ethernet[ETHERNET_HEADER_SIZE]; /* ends in ETHER_MPLS, or in a VLAN tag's TPID */
    u8 word_count;
    bool tagged;                /* the first word is the tag's TCI and ETHER_MPLS */
    u32 words[ENCAP_MAX_WORDS]; /* then the labels, with an EXP of 0; all in network order */
    u32 ifindex;                /* 0 while there is no next hop or no remote label */
    u16 room;                   /* the core's MTU less the labels and `outer` */
    u8 exp;                     /* or EXP_FROM_DSCP */
    bool by_recirc; /* XDP cannot send on `ifindex`, so the recirculation veth relays the frame */
    u8 least_size;  /* of the frame without `outer`; 0 if the link has no Ethernet header */
    u8 outer_size;  /* 0 unless the labels go in UDP */
    u8 outer[OUTER_MAX_SIZE] __attribute__((aligned(4))); /* with no lengths, DSCP or checksums */
};

/* An address as the FIB takes it. */
struct fib_address {
    u8 octets[16]; /* an IPv4 address comes first, and zeros follow */
    u32 version;   /* 4 or 6; 0 is no address */
};

/* What the FIB says of the route to the peer, for as long as that route has not changed. */
enum route_sign {
    ROUTE_UNCHECKED, /* nothing is gained by asking, or the FIB will not answer */
    ROUTE_PLAIN,     /* the same interface and next hop */
    ROUTE_LABELLED,  /* that it is encapsulated, and no more */
    ROUTE_MULTIPATH, /* that there is one; it may name any of the next hops */
};

/* Where `encap` leads, so that the programs can follow it with no process alive. */
struct peer_route {
    u32 ifindex;
    struct fib_address next_hop; /* no address if the programs are not to follow it */
    struct fib_address peer;
    u32 sign; /* enum route_sign */
};

#define UP_FOR_EVER (~0ULL)
#define LEASE_OVER  1

struct pseudowire {
    /*
     * Traffic enters the pseudowire while the programs' clock is below this: 0 when it is down,
     * and otherwise a lease. The agent renews it, or the programs do if `route` is set.
     */
    u64 up_until;
    u64 tap_until;   /* `hcpw capture` keeps this ahead of the clock */
    u32 rules_epoch; /* a copy of the node's, which saves the fast path a lookup */
    u8 handler;
    u8 current;     /* which `encap` holds: write the other, then flip this */
    bool needs_bfd; /* then traffic enters only while `liveness` says so too */
    bool sends_bundles;
    struct codec_settings compress;
    struct codec_settings decompress;
    struct encap encap[2];
    struct peer_route route;
    /* The FIB will not say where an encapsulating route leads. Those here are LSPs on the core. */
    bool trusts_labelled_routes;
    bool doubts_sources; /* some may be local, though `destinations` does not have them so */
    u32 heard_at;        /* the programs' own: about when the peer last sent anything */
    struct fib_address udp_peer; /* the only source of frames in UDP */
    u32 learnt_mtu;              /* the programs' own: what ICMP has said of the path to it, */
    u64 learnt_until;            /* and until when that is believed */
    bool on_own_lsp;    /* ecrtp-lsp: the draft's type octet, and a context only by admission */
    bool links_pad;     /* so that such a packet may not be short */
    bool has_channel;   /* a payload may be for the associated channel */
    u64 bundling_until; /* the slow path makes and splits bundles while it renews this */
    u64 bundled_at;     /* the programs' own: about when a bundle last came */
    struct liveness liveness;
    u8 circuit_fault; /* the slow path's own: enum circuit_fault, */
    u8 tdm_alarms;    /* and enum tdm_alarm */
} __attribute__((aligned(64)));

INLINE bool is_verified(const struct pseudowire *pw, u64 now_ms)
{
    return !pw->needs_bfd || now_ms < pw->liveness.until;
}

INLINE bool is_tapped(const struct pseudowire *pw, u64 now_ms)
{
    return UNLIKELY(now_ms < pw->tap_until);
}

/* The `labels` map has an entry for every label: a pseudowire's slot, 0, or LABEL_IS_LOCAL. */
#define LABELS_PER_ROW 256
#define LABEL_ROWS     ((LABEL_MAX + 1) / LABELS_PER_ROW)
#define LABEL_IS_LOCAL 0xffff /* a tunnel label that ends at this node */
#define LABEL_BY_UDP   0x8000 /* added to the slot of a pseudowire that comes only in UDP */

struct label_row {
    u16 slots[LABELS_PER_ROW];
};
