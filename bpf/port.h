/* Finds an interface's entry in `ports`. */
#pragma once

#include "codec/step.h"
#include "maps.h"
#include "wire/bytes.h"

INLINE const struct port *port_of(u32 ifindex)
{
    NO_UNROLL
    for (u32 probe = 0; probe < PORT_PROBES; probe++) {
        const struct port *port = entry(&ports, (ifindex + probe) % PORT_SLOTS);

        if (LIKELY(port && port->ifindex == ifindex))
            return port;
    }
    return NULL;
}

INLINE u32 port_flags_of(u32 ifindex)
{
    const struct port *port = ifindex ? port_of(ifindex) : NULL;

    return port ? port->flags : 0;
}

INLINE bool is_addressed_to(const struct port *port, const u8 *frame)
{
    return *(const raw32 *)frame == *(const raw32 *)port->address &&
           *(const raw16 *)(frame + 4) == *(const raw16 *)(port->address + 4);
}

/* How far into its packets tc finds what follows the link header. */
INLINE u32 link_header_size(u32 port_flags)
{
    return port_flags & PORT_NO_ETHERNET ? 0 : ETHERNET_HEADER_SIZE;
}

/* `ether_type` is in network order. */
INLINE bool may_be_udp_tunnel(u32 port_flags, u16 ether_type)
{
    return port_flags & PORT_UDP &&
           (ether_type == NET16(ETHER_IPV4) || ether_type == NET16(ETHER_IPV6));
}

/* Whether it is XDP that serves the port at this moment, and not tc. */
INLINE bool xdp_serves(u32 port_flags)
{
    if (!(port_flags & PORT_TC))
        return true;

    const struct node *state = entry(&node, 0);

    return port_flags & PORT_ROUTES && state && clock_ms() < state->xdp_until;
}

/*
 * A reload that moves a port from tc to XDP takes the filters away before it changes the flags.
 * Frames from the core have no other way meanwhile, and no firewall is bypassed by taking them.
 */
INLINE bool xdp_stands_aside(u32 port_flags)
{
    return !xdp_serves(port_flags) && port_flags & (PORT_ROUTES | PORT_ACCESS);
}
