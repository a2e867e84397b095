/* A rule that selects IP packets for a pseudowire. Of all the rules, the first that fits wins. */
#pragma once

#include "base/address.h"
#include "maps/rule.h"

#define ALL_DSCPS (~0ULL)

struct match {
    u32 pseudowire; /* an index into the table of pseudowires that the rule came with */
    u16 protocol;   /* an IP protocol number, or ANY_PROTOCOL */
    u16 port_low;   /* either port must lie in the range, unless it is 0 to 65535 */
    u16 port_high;
    /* A prefix of version 0 is left open. With both open, the rule fits IPv4 and IPv6 alike. */
    struct prefix to;
    struct prefix from;
    u64 dscps; /* bit N admits DSCP N */
};

/* The one IP version that the rule can fit, or 0 for both. */
static inline u8 match_version(const struct match *match)
{
    return match->to.address.version ?: match->from.address.version;
}

static inline bool match_has_ports(const struct match *match)
{
    return match->port_low != 0 || match->port_high != 65535;
}

static inline bool match_has_version(const struct match *match, u8 version)
{
    return !match_version(match) || match_version(match) == version;
}

/* A rule's `to` or `from` for the packets of one version: if it is open, all their addresses. */
static inline struct prefix prefix_in_version(const struct prefix *prefix, u8 version)
{
    return prefix->address.version ? *prefix : (struct prefix){.address.version = version};
}
