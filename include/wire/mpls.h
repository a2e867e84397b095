/* Label stack entries (RFC 3032 section 2.1) and the Ethernet frames that carry them. */
#pragma once

#include "base.h"

#define ETHERNET_ADDRESS_SIZE 6
#define ETHERNET_TYPE_AT      12
#define ETHERNET_HEADER_SIZE  14
#define ETHERNET_MIN_FRAME    60
#define VLAN_TAG_SIZE         4
#define VLAN_ID_MASK          0x0fff

#define ETHER_IPV4 0x0800
#define ETHER_VLAN 0x8100
#define ETHER_IPV6 0x86dd
#define ETHER_MPLS 0x8847
#define ETHER_QINQ 0x88a8

/* MPLS in UDP (RFC 7510 section 3). The source port's top two bits are set. */
#define MPLS_UDP_PORT        6635
#define MPLS_UDP_SOURCE_BASE 0xc000

#define MPLS_ENTRY_SIZE   4
#define MPLS_BOTTOM       0x100
#define MPLS_EXP_SHIFT    9
#define MPLS_LABEL_SHIFT  12
#define MPLS_TTL          255
#define MAX_TUNNEL_LABELS 4

#define LABEL_IPV4_NULL     0
#define LABEL_ROUTER_ALERT  1
#define LABEL_IPV6_NULL     2
#define LABEL_IMPLICIT_NULL 3
#define LABEL_MIN           16
#define LABEL_MAX           0xfffff

/* Whether it is anything but all zeros. */
INLINE bool is_ethernet_address(const u8 *address)
{
    return address[0] | address[1] | address[2] | address[3] | address[4] | address[5];
}

INLINE u32 mpls_entry(u32 label, u32 exp, bool bottom)
{
    return label << MPLS_LABEL_SHIFT | exp << MPLS_EXP_SHIFT | (bottom ? MPLS_BOTTOM : 0) |
           MPLS_TTL;
}

INLINE u32 mpls_label(u32 entry)
{
    return entry >> MPLS_LABEL_SHIFT;
}
