#include "datapath/attach/port_modes.h"

#include "base/log.h"
#include "net/offload.h"

struct sweep {
    struct netlink *netlink;
    const struct ports *ports;
};

static bool needs(const struct served_port *port, enum mark_kind mode)
{
    return port && (mode == MARK_PROMISCUOUS ? port->role == PORT_CIRCUIT : port->must_see_tags);
}

static bool has(const struct net_link *link, enum mark_kind mode)
{
    return mode == MARK_PROMISCUOUS ? link->promiscuous
                                    : !(net_offloads_of(link) & NET_OFFLOAD_RX_VLAN);
}

static bool set(struct netlink *netlink, const struct net_link *link, enum mark_kind mode, bool on,
                struct error *error)
{
    return mode == MARK_PROMISCUOUS ? net_link_set_flag(netlink, link, IFF_PROMISC, on, error)
                                    : net_vlan_stripping_set(link, !on, error);
}

static bool put_back(const struct mark *mark, void *data)
{
    const struct sweep *sweep = data;
    struct net_link link = {.index = mark->ifindex};
    struct error ignored;

    if (needs(ports_numbered(sweep->ports, link.index), mark->kind))
        return false;
    if (if_indextoname(link.index, link.name))
        set(sweep->netlink, &link, mark->kind, false, &ignored);
    return true;
}

static void set_mode(struct netlink *netlink, const struct runtime *runtime,
                     const struct ports *ports, enum mark_kind mode)
{
    struct error error;

    runtime_sweep(runtime, mode, put_back, &(struct sweep){netlink, ports});
    for (size_t i = 0; i < ports->count; i++) {
        const struct net_link *link = ports->items[i].link;
        const struct mark mark = {.kind = mode, .ifindex = link->index};

        if (needs(&ports->items[i], mode) && !has(link, mode) &&
            (!runtime_mark(runtime, &mark, &error) || !set(netlink, link, mode, true, &error)))
            log_line(LOG_WARNING, "%s", error.text);
    }
}

void port_modes_set(struct netlink *netlink, const struct runtime *runtime,
                    const struct ports *ports)
{
    set_mode(netlink, runtime, ports, MARK_PROMISCUOUS);
    set_mode(netlink, runtime, ports, MARK_VLAN_TAGS);
}
