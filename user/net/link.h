/* Network interfaces: what the kernel says of them, and the few changes that hcpw makes. */
#pragma once

#include <net/if.h>

#include "net/netlink.h"
#include "wire/mpls.h"

struct net_link {
    u32 index;
    char name[IF_NAMESIZE];
    char kind[16]; /* "veth", "vlan", "bridge" and so on; empty for a physical port */
    u8 address[ETHERNET_ADDRESS_SIZE];
    u16 type; /* ARPHRD_ */
    bool ethernet;
    bool point_to_point;
    bool has_packet_info; /* a tun device that tells its reader each packet's protocol */
    bool up;              /* enabled, and with carrier */
    bool promiscuous;
    u32 mtu;
    u32 rx_queues;
    u32 master;      /* the bridge, bond or VRF that it belongs to, or 0 */
    u32 lower;       /* a VLAN device's lower device, or a veth's peer; else 0 */
    int lower_netns; /* the ID of the namespace that holds `lower`, or -1 for this one */
    u16 vlan_id;
    u16 vlan_protocol; /* the TPID; 0 if this is no VLAN device */
    u32 xdp_program;   /* the ID of the attached program, or 0 */
    bool xdp_generic;
};

struct net_links {
    struct net_link *items;
    size_t count;
    struct net_altname *altnames; /* the links' alternative names */
    size_t altname_count;
};

bool net_links_read(struct netlink *netlink, struct net_links *links, struct error *error);
void net_links_free(struct net_links *links);

/* What tells this process's network namespace from the others that exist; 0 if it is not known. */
u64 net_namespace(void);

/* These return NULL if there is no such link. The name may be an alternative one. */
const struct net_link *net_link_named(const struct net_links *links, const char *name);
const struct net_link *net_link_numbered(const struct net_links *links, u32 index);

bool net_link_is(const struct net_link *link, const char *kind);

/* As a VLAN device does on its port, or a bridge or bond on its members. */
bool net_link_stands_on(const struct net_link *upper, const struct net_link *lower);

/* Whether a VLAN device of this namespace stands on it. */
bool net_link_carries_vlans(const struct net_links *links, const struct net_link *link);

/* It may be in another namespace. */
bool net_veth_peer(struct netlink *netlink, const struct net_link *veth, struct net_link *peer);

/* Sets or clears IFF_UP or IFF_PROMISC. */
bool net_link_set_flag(struct netlink *netlink, const struct net_link *link, u32 flag, bool on,
                       struct error *error);

struct net_veth {
    const char *names[2];
    u32 mtu;
    u32 queues;
};

/* Both ends are left down, and will neither answer ARP nor gain an IPv6 address. */
bool net_veth_add(struct netlink *netlink, const struct net_veth *veth, struct error *error);

bool net_link_delete(struct netlink *netlink, const struct net_link *link, struct error *error);
