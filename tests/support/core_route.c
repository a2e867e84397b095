#include "support/core_route.h"

#include <net/if.h>
#include <stdlib.h>

u32 core_route_add(void)
{
    static const char script[] = "set -e; PATH=$PATH:/usr/sbin:/sbin\n"
                                 "sysctl -qw net.ipv4.ip_forward=1 net.ipv6.conf.all.forwarding=1\n"
                                 "ip -batch - << END\n"
                                 "link set lo up\n"
                                 "link add far0 up mtu 65535 type veth peer name wan0 mtu 65535\n"
                                 "link set wan0 up\n"
                                 "neighbour add 192.0.2.2 dev wan0 lladdr 02:00:00:00:00:02\n"
                                 "neighbour add fe80::2 dev wan0 lladdr 02:00:00:00:00:02\n"
                                 "route add default via 192.0.2.2 dev wan0 onlink\n"
                                 "route add ::/0 via fe80::2 dev wan0\n"
                                 "END\n";

    return system(script) ? 0 : if_nametoindex("wan0"); // NOLINT(cert-env33-c): a fixed script
}

void core_route_publish(const struct maps *maps, u32 ifindex)
{
    struct port *ports = maps->of[MAP_PORTS].memory;

    ports[ifindex % PORT_SLOTS] = (struct port){.ifindex = ifindex, .flags = PORT_CORE};
}
