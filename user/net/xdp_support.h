/* What an interface's driver can do with native XDP. */
#pragma once

#include "net/link.h"

/* False if the driver is known to have no native XDP. */
bool net_link_may_run_xdp(const struct net_link *link);

/* Whether a frame that native XDP redirects to `link` is sent, and not silently lost. */
bool net_link_takes_xdp_frames(struct netlink *netlink, const struct net_link *link);
