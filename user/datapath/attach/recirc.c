#include "datapath/attach/recirc.h"

#include <stdio.h>
#include <sys/sysinfo.h>

#include "net/offload.h"
#include "net/tc.h"

#define RECIRC_MTU     65535
#define RECIRC_PACKETS 4096
#define MAX_QUEUES     64

struct names {
    char entrance[IF_NAMESIZE];
    char exit[IF_NAMESIZE];
};

static struct names names_of(u64 instance)
{
    const unsigned tag = (instance ^ instance >> 24 ^ instance >> 48) & 0xffffff;
    struct names names;

    snprintf(names.entrance, sizeof(names.entrance), "hcpw-in-%06x", tag);
    snprintf(names.exit, sizeof(names.exit), "hcpw-out-%06x", tag);
    return names;
}

struct recirc recirc_find(const struct net_links *links, u64 instance)
{
    const struct names names = names_of(instance);
    const struct recirc recirc = {net_link_named(links, names.entrance),
                                  net_link_named(links, names.exit)};

    return recirc.entrance && recirc.exit ? recirc : (struct recirc){0};
}

bool recirc_indexes(u64 instance, u32 *entrance, u32 *exit)
{
    const struct names names = names_of(instance);

    *entrance = if_nametoindex(names.entrance);
    *exit = if_nametoindex(names.exit);
    return *entrance && *exit;
}

static bool reread(struct netlink *netlink, struct net_links *links, struct error *error)
{
    net_links_free(links);
    return net_links_read(netlink, links, error);
}

/* Coming up is the last step, so a pair that is up is finished. */
static bool finish(struct netlink *netlink, const struct recirc *recirc, struct error *error)
{
    return net_offloads_disable(recirc->entrance, error) &&
           net_fifo_set(netlink, recirc->entrance, RECIRC_PACKETS, error) &&
           net_link_set_flag(netlink, recirc->exit, IFF_UP, true, error) &&
           net_link_set_flag(netlink, recirc->entrance, IFF_UP, true, error);
}

bool recirc_provide(struct netlink *netlink, struct net_links *links, u64 instance,
                    struct error *error)
{
    const struct names names = names_of(instance);
    const int queues = 2 * get_nprocs_conf(); /* each CPU has one in and, for ROHC, one out */
    const struct net_veth veth = {
        {names.entrance, names.exit}, RECIRC_MTU, queues < MAX_QUEUES ? queues : MAX_QUEUES};

    if (!recirc_find(links, instance).entrance &&
        (!net_veth_add(netlink, &veth, error) || !reread(netlink, links, error)))
        return false;

    const struct recirc recirc = recirc_find(links, instance);

    if (!recirc.entrance)
        return fail(error, "%s vanished as soon as it was made", names.entrance);
    return recirc.entrance->up ||
           (finish(netlink, &recirc, error) && reread(netlink, links, error));
}

bool recirc_remove(struct netlink *netlink, u64 instance, struct error *error)
{
    struct net_links links;

    if (!net_links_read(netlink, &links, error))
        return false;

    const struct recirc recirc = recirc_find(&links, instance);
    const bool done = !recirc.entrance || net_link_delete(netlink, recirc.entrance, error);

    net_links_free(&links);
    return done;
}
