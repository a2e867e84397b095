/* The kernel's IPsec policies for what this machine sends. */
#pragma once

#include "base/address.h"
#include "net/netlink.h"

struct net_ipsec {
    struct net_ipsec_policy *policies;
    size_t count;
};

/* A kernel without xfrm has none. The caller frees `policies`. */
bool net_ipsec_read(struct net_ipsec *ipsec, struct error *error);

/* Whether the kernel would protect, or block, a UDP datagram from any port to this one. */
bool net_ipsec_claims(const struct net_ipsec *ipsec, const struct address *source,
                      const struct address *destination, u16 port);

u64 net_ipsec_digest(const struct net_ipsec *ipsec);
