/* The interfaces that hcpw serves. */
#pragma once

#include "wire/mpls.h"

/* A port lies within PORT_PROBES entries of `ifindex % PORT_SLOTS`, wrapping at the end. */
#define PORT_SLOTS  4096
#define PORT_PROBES 4

enum port_flag {
    PORT_ACCESS = 1 << 0,
    PORT_CORE = 1 << 1,
    PORT_CIRCUIT = 1 << 2,
    /* It has an XDP program, which stands in for the router: it asks the FIB and lowers the TTL. */
    PORT_ROUTES = 1 << 3,
    /* Native XDP: a checksum left to offload is finished, and the packet is compressed. */
    PORT_FINISHES_OFFLOAD = 1 << 4,
    /* Generic XDP: the kernel would still write that checksum, so the packet is passed. */
    PORT_PASSES_OFFLOAD = 1 << 5,
    /* tc serves it. If it has PORT_ROUTES too, XDP does so instead until the node's `xdp_until`. */
    PORT_TC = 1 << 6,
    /* A core interface on which tc takes packets of any origin, and not only those from access. */
    PORT_TC_ANY_ORIGIN = 1 << 7,
    /* The VRF or bridge of an access interface: the kernel names it as its packets' origin. */
    PORT_ACCESS_MASTER = 1 << 8,
    /* IPv4's rp_filter (RFC 3704): the source must have a route, or one by this very interface. */
    PORT_RPF_LOOSE = 1 << 9,
    PORT_RPF_STRICT = 1 << 10,
    /* tc meets its packets with no link header in front. */
    PORT_NO_ETHERNET = 1 << 11,
    /* A core interface of a node that has a pseudowire in UDP. */
    PORT_UDP = 1 << 12,
};

struct port {
    u32 ifindex; /* 0 in a free entry */
    u8 address[ETHERNET_ADDRESS_SIZE];
    u16 flags;
    u32 first_socket; /* the index in `sockets` of this port's receive queue 0, */
    u32 socket_count; /* and how many follow it */
    char name[16];    /* for `show` */
} __attribute__((aligned(8)));
