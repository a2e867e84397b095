#include "net/neighbour.h"

#include <linux/neighbour.h>
#include <linux/rtnetlink.h>

/* Marks the entries that hcpw manages. No routing daemon has claimed this number. */
#define HCPW_PROTOCOL 149

#define STATES_FIXED    (NUD_PERMANENT | NUD_NOARP)
#define STATES_RESOLVED (STATES_FIXED | NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE)

static void parse_neighbour(const struct nlmsghdr *message, void *data)
{
    const struct ndmsg *header = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*header));
    const struct nlattr *address = all.of[NDA_DST];
    struct net_neighbour *neighbour = data;

    if (!address)
        return;
    *neighbour = (struct net_neighbour){
        .ifindex = header->ndm_ifindex,
        .address = address_from(mnl_attr_get_payload(address), mnl_attr_get_payload_len(address)),
        .resolved = header->ndm_state & STATES_RESOLVED && all.of[NDA_LLADDR],
        .fixed = header->ndm_state & STATES_FIXED || header->ndm_flags & NTF_EXT_LEARNED,
        .managed = attribute_number(all.of[NDA_FLAGS_EXT]) & NTF_EXT_MANAGED,
    };
    neighbour->ours = neighbour->managed && attribute_number(all.of[NDA_PROTOCOL]) == HCPW_PROTOCOL;
    attribute_copy(all.of[NDA_LLADDR], neighbour->ethernet, sizeof(neighbour->ethernet));
}

static struct nlmsghdr *begin_neighbour(struct netlink *netlink, u16 type, u16 flags,
                                        const struct net_neighbour *neighbour, struct ndmsg fields)
{
    struct nlmsghdr *request = netlink_begin(netlink, type, flags, sizeof(fields));

    fields.ndm_family = address_family(&neighbour->address);
    fields.ndm_ifindex = neighbour->ifindex;
    *(struct ndmsg *)mnl_nlmsg_get_payload(request) = fields;
    mnl_attr_put(request, NDA_DST, address_size(&neighbour->address), neighbour->address.octets);
    return request;
}

struct net_neighbour net_neighbour_read(struct netlink *netlink, u32 ifindex,
                                        const struct address *address)
{
    struct net_neighbour neighbour = {.ifindex = ifindex, .address = *address};

    begin_neighbour(netlink, RTM_GETNEIGH, 0, &neighbour, (struct ndmsg){0});
    netlink_ask(netlink, parse_neighbour, &neighbour);
    return neighbour;
}

/* Every change states the extended flags anew, and so would drop this one unless it is repeated. */
static void use(struct netlink *netlink, const struct net_neighbour *neighbour, bool managed,
                bool ours)
{
    struct nlmsghdr *request = begin_neighbour(netlink, RTM_NEWNEIGH, NLM_F_CREATE, neighbour,
                                               (struct ndmsg){.ndm_flags = NTF_USE});

    if (managed)
        mnl_attr_put_u32(request, NDA_FLAGS_EXT, NTF_EXT_MANAGED);
    if (ours)
        mnl_attr_put_u8(request, NDA_PROTOCOL, HCPW_PROTOCOL);
    netlink_ask(netlink, NULL, NULL);
}

void net_neighbour_solicit(struct netlink *netlink, const struct net_neighbour *neighbour)
{
    if (!neighbour->fixed)
        use(netlink, neighbour, neighbour->managed, neighbour->ours);
}

void net_neighbour_manage(struct netlink *netlink, const struct net_neighbour *neighbour)
{
    if (!neighbour->fixed && !neighbour->managed)
        use(netlink, neighbour, true, true);
}

void net_neighbour_probe(struct netlink *netlink, const struct net_neighbour *neighbour)
{
    if (neighbour->resolved && !neighbour->fixed) {
        begin_neighbour(netlink, RTM_NEWNEIGH, NLM_F_REPLACE, neighbour,
                        (struct ndmsg){.ndm_state = NUD_PROBE});
        netlink_ask(netlink, NULL, NULL);
    }
    net_neighbour_solicit(netlink, neighbour);
}

void net_neighbour_release(struct netlink *netlink, const struct net_neighbour *neighbour)
{
    /* Only deleting the entry takes the mark off. The kernel resolves it again when it needs to. */
    begin_neighbour(netlink, RTM_DELNEIGH, 0, neighbour, (struct ndmsg){0});
    netlink_ask(netlink, NULL, NULL);
}

static void collect_ours(const struct nlmsghdr *message, void *collection)
{
    struct net_neighbour neighbour = {0};

    parse_neighbour(message, &neighbour);
    if (neighbour.ours)
        collection_add(collection, &neighbour, sizeof(neighbour));
}

bool net_neighbours_read_ours(struct netlink *netlink, struct net_neighbours *neighbours,
                              struct error *error)
{
    struct collection found;

    netlink_begin(netlink, RTM_GETNEIGH, NLM_F_DUMP, sizeof(struct ndmsg));
    if (!netlink_collect(netlink, collect_ours, &found, "the neighbours", error))
        return false;
    *neighbours = (struct net_neighbours){found.items, found.count};
    return true;
}
