#include "net/ipsec.h"

#include <errno.h>
#include <linux/xfrm.h>
#include <string.h>

#include "base/hash.h"

struct net_ipsec_policy {
    struct prefix source;
    struct prefix destination;
    u16 port;
    u16 port_mask;
    u32 priority; /* the lowest wins */
    bool bypasses;
};

static struct prefix prefix_in(const xfrm_address_t *address, u16 family, u8 length)
{
    const struct address whole = address_from(address, family == AF_INET ? 4 : 16);

    return prefix_of(&whole, length);
}

/* A policy with a mark or an interface of its own takes only what is sent with that. */
static void collect_policy(const struct nlmsghdr *message, void *collection)
{
    const struct xfrm_userpolicy_info *info = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*info));
    const struct xfrm_selector *selector = &info->sel;
    struct net_ipsec_policy policy;

    if (info->dir != XFRM_POLICY_OUT || all.of[XFRMA_MARK] || all.of[XFRMA_IF_ID] ||
        (selector->proto && selector->proto != IPPROTO_UDP))
        return;
    memset(&policy, 0, sizeof(policy)); /* for the digest */
    policy.source = prefix_in(&selector->saddr, selector->family, selector->prefixlen_s);
    policy.destination = prefix_in(&selector->daddr, selector->family, selector->prefixlen_d);
    policy.port = ntohs(selector->dport);
    policy.port_mask = ntohs(selector->dport_mask);
    policy.priority = info->priority;
    policy.bypasses = info->action == XFRM_POLICY_ALLOW && !all.of[XFRMA_TMPL];
    /* A bypass for some source ports alone, such as IKE's, is none for ours. */
    if (!policy.bypasses || !selector->sport_mask)
        collection_add(collection, &policy, sizeof(policy));
}

bool net_ipsec_read(struct net_ipsec *ipsec, struct error *error)
{
    struct netlink *xfrm = netlink_open(NETLINK_XFRM, error);
    struct collection found = {0};

    *ipsec = (struct net_ipsec){0};
    if (!xfrm)
        return errno == EPROTONOSUPPORT;
    netlink_begin(xfrm, XFRM_MSG_GETPOLICY, NLM_F_DUMP, 0);

    const bool done = netlink_collect(xfrm, collect_policy, &found, "the IPsec policies", error);

    netlink_close(xfrm);
    if (done)
        *ipsec = (struct net_ipsec){found.items, found.count};
    return done;
}

bool net_ipsec_claims(const struct net_ipsec *ipsec, const struct address *source,
                      const struct address *destination, u16 port)
{
    const struct net_ipsec_policy *best = NULL;

    for (size_t i = 0; i < ipsec->count; i++) {
        const struct net_ipsec_policy *policy = &ipsec->policies[i];

        if (prefix_contains(&policy->source, source) &&
            prefix_contains(&policy->destination, destination) &&
            !((policy->port ^ port) & policy->port_mask) &&
            (!best || policy->priority < best->priority ||
             (policy->priority == best->priority && best->bypasses)))
            best = policy;
    }
    return best && !best->bypasses;
}

u64 net_ipsec_digest(const struct net_ipsec *ipsec)
{
    return hash_octets(HASH_START, ipsec->policies, ipsec->count * sizeof(*ipsec->policies));
}
