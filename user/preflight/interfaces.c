/* The interfaces that the file names: their hooks, offloads, MTUs and forwarding. */
#include "base/text.h"
#include "datapath/table/survey.h"
#include "net/offload.h"
#include "net/sysctl.h"
#include "net/xdp_support.h"
#include "preflight/inspection.h"
#include "wire/ip.h"

static void check_names(struct inspection *inspection)
{
    const struct config *config = inspection->config;

    for (size_t i = 0; i < ports_mention_count(config); i++) {
        struct error error;

        if (!ports_check_mention(config, i, &inspection->links, &error))
            finding(inspection, "%s" FIX "choose a name from `ip -brief link`",
                    printable(error.text).text);
    }
}

static void check_xdp(struct inspection *inspection, const struct net_link *link)
{
    const struct hook place = {.link = *link, .point = HOOK_XDP};
    const bool is_ours = hooks_at(&inspection->attached, &place);
    const bool chosen = inspection->config->node.xdp_mode == XDP_CHOICE_GENERIC;
    const char *obstacle = net_link_receive_obstacle(link);
    const bool generic = is_ours ? link->xdp_generic : chosen || obstacle;

    fprintf(inspection->out, "%s: %s XDP\n", link->name, generic ? "generic" : "native");
    if (generic && !chosen)
        finding(inspection,
                "%s %s, and generic XDP is slower" FIX
                "name a physical port or a veth, or accept it with `xdp-mode = generic`",
                link->name, obstacle ?: "has no native XDP");
    else if (obstacle && !generic)
        finding(inspection, "%s %s" FIX "set `path = tc`", link->name, obstacle);
    if (link->xdp_program && !is_ours && !xdp_has_dispatcher(link))
        finding(inspection, "%s has another XDP program (ID %u)" FIX "ip link set dev %s %s off",
                link->name, link->xdp_program, link->name,
                link->xdp_generic ? "xdpgeneric" : "xdp");
}

static void check_offloads(struct inspection *inspection, const struct served_port *port)
{
    const struct net_link *link = port->link;
    const unsigned offloads = net_offloads_of(link);

    if (offloads & NET_OFFLOAD_LRO)
        finding(inspection,
                "%s merges packets beyond repair (large receive offload)" FIX
                "ethtool -K %s lro off",
                link->name, link->name);
    if (offloads & NET_OFFLOAD_RX_VLAN && port->must_see_tags &&
        net_link_carries_vlans(&inspection->links, link))
        finding(
            inspection,
            "%s strips the VLAN tags that XDP must see; hcpw stops that while it is attached" FIX
            "ethtool -K %s rxvlan off",
            link->name, link->name);
}

static void check_transmit(struct inspection *inspection, const struct net_link *link)
{
    const char *obstacle = net_link_transmit_obstacle(inspection->netlink, link);

    if (obstacle && net_link_is(link, "veth"))
        finding(inspection,
                "%s's peer takes no frames straight from XDP, so they go a slower way" FIX
                "ethtool -K PEER gro on, where PEER is the other end of %s",
                link->name, link->name);
    /* Many drivers can transmit only once they have a program. */
    else if (obstacle && link->xdp_program && !link->xdp_generic)
        fprintf(inspection->out, "%s %s, so frames for it are relayed\n", link->name, obstacle);
}

static bool matches_version(const struct config *config, u8 version)
{
    for (size_t i = 0; i < config->match_count; i++)
        if (!match_version(&config->matches[i]) || match_version(&config->matches[i]) == version)
            return true;
    return false;
}

static bool routes_packets(const struct config *config)
{
    for (size_t i = 0; i < config->pseudowire_count; i++)
        if (pw_type_of(config->pseudowires[i].kind)->compresses)
            return config->node.access.count;
    return false;
}

static void check_forwarding(struct inspection *inspection)
{
    const struct config *config = inspection->config;

    if (!routes_packets(config))
        return;
    if (net_sysctl("ipv4", "all", "forwarding") == 0 &&
        (matches_version(config, 4) || !config->match_count))
        finding(inspection, "IPv4 forwarding is off" FIX "sysctl -w net.ipv4.ip_forward=1");
    if (net_sysctl("ipv6", "all", "forwarding") == 0 && matches_version(config, 6))
        finding(inspection,
                "IPv6 forwarding is off" FIX "sysctl -w net.ipv6.conf.all.forwarding=1");
}

static void check_sysctls(struct inspection *inspection, const struct served_port *port)
{
    const char *name = port->link->name;

    if (port->role != PORT_CIRCUIT && routes_packets(inspection->config) &&
        net_sysctl("ipv4", "all", "forwarding") == 1 && net_sysctl("ipv4", name, "forwarding") == 0)
        finding(inspection, "IPv4 forwarding is off on %s" FIX "sysctl -w %s=1", name,
                net_sysctl_name("ipv4", name, "forwarding").text);
    if (port->role == PORT_CORE && net_rp_filter(name) == RP_FILTER_STRICT)
        finding(inspection,
                "strict reverse-path filtering on %s drops restored packets whose source is routed "
                "elsewhere" FIX "sysctl -w net.ipv4.conf.all.rp_filter=0 %s=0",
                name, net_sysctl_name("ipv4", name, "rp_filter").text);
}

static void check_port(struct inspection *inspection, const struct served_port *port)
{
    const struct net_link *link = port->link;
    const struct net_link *master = net_link_numbered(&inspection->links, link->master);

    if (port->by_xdp)
        check_xdp(inspection, link);
    else
        fprintf(inspection->out, "%s: tc\n", link->name);
    if (!link->up)
        finding(inspection, "%s is down or has no carrier" FIX "ip link set dev %s up", link->name,
                link->name);
    if (master && !net_link_is(master, "vrf"))
        finding(inspection,
                "%s is a member of %s" FIX
                "name %s in the file instead, or: ip link set dev %s nomaster",
                link->name, master->name, master->name, link->name);
    check_offloads(inspection, port);
    if (port->by_xdp && port->role != PORT_ACCESS)
        check_transmit(inspection, link);
    check_sysctls(inspection, port);
}

/* Voice is small, but TCP and tunnels fill the access MTU, and the labels come on top. */
static u32 mtu_for_bulk(const struct inspection *inspection, size_t index, bool bulk)
{
    u32 largest = 0;

    for (size_t i = 0; i < inspection->ports.count; i++)
        if (inspection->ports.items[i].role == PORT_ACCESS &&
            inspection->ports.items[i].link->mtu > largest)
            largest = inspection->ports.items[i].link->mtu;
    if (!bulk || !largest)
        return largest;
    return largest + tunnel_overhead(&inspection->wiring.paths[index].tunnel) + HC_CONTROL_SIZE;
}

static void check_core_mtu(struct inspection *inspection, const struct net_link *core)
{
    const struct wiring *wiring = &inspection->wiring;
    const struct pw_config *neediest = NULL;
    u32 most = core->mtu;
    bool bulk[MAX_PSEUDOWIRES] = {false};

    for (size_t i = 0; i < wiring->config->match_count; i++) {
        const struct match *match = &wiring->config->matches[i];

        bulk[match->pseudowire] |= match->protocol != PROTOCOL_UDP;
    }
    for (size_t i = 0; i < inspection->config->pseudowire_count; i++) {
        const u32 needed =
            *wiring->pws[i].config.circuit
                ? core_mtu_needed(&wiring->pws[i], &wiring->paths[i], &wiring->attachments[i])
                : mtu_for_bulk(inspection, i, bulk[i]);

        if (wiring->paths[i].routed_on == core->index && needed > most) {
            most = needed;
            neediest = &wiring->pws[i].config;
        }
    }
    if (neediest)
        finding(inspection,
                "%s has an MTU of %u, so pseudowire %s %s" FIX "ip link set dev %s mtu %u",
                core->name, core->mtu, neediest->name,
                *neediest->circuit ? "drops its largest frames" : "cannot take the largest packets",
                core->name, most);
}

void check_interfaces(struct inspection *inspection)
{
    check_names(inspection);
    check_forwarding(inspection);
    for (size_t i = 0; i < inspection->ports.count; i++) {
        if (inspection->ports.items[i].role != PORT_ACCESS_MASTER)
            check_port(inspection, &inspection->ports.items[i]);
        if (inspection->ports.items[i].role == PORT_CORE)
            check_core_mtu(inspection, inspection->ports.items[i].link);
    }
}
