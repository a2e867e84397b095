/* Makes and removes the private veth pair of maps/meta.h. Its names come from the instance. */
#pragma once

#include "net/link.h"

struct recirc {
    const struct net_link *entrance; /* both are NULL unless the pair exists */
    const struct net_link *exit;
};

struct recirc recirc_find(const struct net_links *links, u64 instance);

/* False if the pair is not in this network namespace. */
bool recirc_indexes(u64 instance, u32 *entrance, u32 *exit);

/* Makes the pair or finishes a half-made one, and then reads `links` again. */
bool recirc_provide(struct netlink *netlink, struct net_links *links, u64 instance,
                    struct error *error);

bool recirc_remove(struct netlink *netlink, u64 instance, struct error *error);
