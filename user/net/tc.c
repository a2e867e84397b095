#include "net/tc.h"

#include <bpf/bpf.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <string.h>

/* From <linux/bpf.h>, where they came with Linux 6.6. */
#define ATTACH_TCX_INGRESS 46
#define ATTACH_TCX_EGRESS  47

static struct nlmsghdr *begin_tc(struct netlink *netlink, u16 type, u16 flags,
                                 const struct net_link *link, u32 parent)
{
    struct nlmsghdr *request = netlink_begin(netlink, type, flags, sizeof(struct tcmsg));
    struct tcmsg *header = mnl_nlmsg_get_payload(request);

    header->tcm_ifindex = link->index;
    header->tcm_parent = parent;
    return request;
}

static bool is_kind(const struct attributes *attributes, const char *kind)
{
    return attributes->of[TCA_KIND] && !strcmp(mnl_attr_get_str(attributes->of[TCA_KIND]), kind);
}

struct hooks_search {
    u32 ifindex;
    enum net_hooks found;
};

static void note_hooks(const struct nlmsghdr *message, void *data)
{
    const struct tcmsg *header = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*header));
    struct hooks_search *search = data;

    if ((u32)header->tcm_ifindex != search->ifindex)
        return;
    if (is_kind(&all, "clsact"))
        search->found = NET_HOOKS_CLSACT;
    else if (is_kind(&all, "ingress"))
        search->found = NET_HOOKS_INGRESS;
}

static enum net_hooks ask_hooks(struct netlink *netlink, const struct net_link *link, u16 flags)
{
    struct hooks_search search = {link->index, NET_HOOKS_NONE};

    begin_tc(netlink, RTM_GETQDISC, flags, link, TC_H_CLSACT);
    netlink_ask(netlink, note_hooks, &search);
    return search.found;
}

/* The kernel answers this request as a notification, and so only when asked for an echo. */
enum net_hooks net_hooks_of(struct netlink *netlink, const struct net_link *link)
{
    return ask_hooks(netlink, link, NLM_F_ECHO);
}

enum net_hooks net_hooks_quietly(struct netlink *netlink, const struct net_link *link)
{
    return ask_hooks(netlink, link, NLM_F_DUMP);
}

static void collect_filter(const struct nlmsghdr *message, void *collection)
{
    const struct tcmsg *header = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*header));
    struct net_filter filter = {
        .priority = TC_H_MAJ(header->tcm_info) >> 16,
        .handle = header->tcm_handle,
        .chain = attribute_number(all.of[TCA_CHAIN]),
    };

    if (is_kind(&all, "bpf"))
        filter.program = attribute_number(attributes_of_nest(all.of[TCA_OPTIONS]).of[TCA_BPF_ID]);
    collection_add(collection, &filter, sizeof(filter));
}

bool net_filters_read(struct netlink *netlink, const struct net_link *link, bool egress,
                      struct net_filters *filters, struct error *error)
{
    struct collection found;

    begin_tc(netlink, RTM_GETTFILTER, NLM_F_DUMP, link,
             TC_H_MAKE(TC_H_CLSACT, egress ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS));
    if (!netlink_collect(netlink, collect_filter, &found, "the tc filters", error))
        return false;
    *filters = (struct net_filters){found.items, found.count};
    return true;
}

bool net_has_tcx_program(const struct net_link *link, bool egress)
{
    LIBBPF_OPTS(bpf_prog_query_opts, query);
    const int place = egress ? ATTACH_TCX_EGRESS : ATTACH_TCX_INGRESS;

    // NOLINTNEXTLINE(clang-analyzer-optin.core.EnumCastOutOfRange): newer than the headers
    return !bpf_prog_query_opts((int)link->index, place, &query) && query.prog_cnt;
}

struct shaper_search {
    u32 ifindex;
    struct net_qdisc_kind found;
};

/* These are what a system has by default. They hold a packet only while the link itself is busy. */
static void note_shaper(const struct nlmsghdr *message, void *data)
{
    static const char *const idle[] = {"noqueue", "noop",     "mq", "pfifo_fast", "pfifo",
                                       "bfifo",   "fq_codel", "fq", "clsact",     "ingress"};
    const struct tcmsg *header = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*header));
    struct shaper_search *search = data;

    if ((u32)header->tcm_ifindex != search->ifindex || *search->found.text)
        return;
    for (size_t i = 0; i < ARRAY_SIZE(idle); i++)
        if (is_kind(&all, idle[i]))
            return;
    attribute_copy(all.of[TCA_KIND], search->found.text, sizeof(search->found.text) - 1);
}

struct net_qdisc_kind net_shaper_of(struct netlink *netlink, const struct net_link *link)
{
    struct shaper_search search = {.ifindex = link->index};

    begin_tc(netlink, RTM_GETQDISC, NLM_F_DUMP, link, 0);
    netlink_ask(netlink, note_shaper, &search);
    return search.found;
}

bool net_fifo_set(struct netlink *netlink, const struct net_link *link, u32 packets,
                  struct error *error)
{
    const struct tc_fifo_qopt options = {.limit = packets};
    struct nlmsghdr *request =
        begin_tc(netlink, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE, link, TC_H_ROOT);

    mnl_attr_put_strz(request, TCA_KIND, "pfifo");
    mnl_attr_put(request, TCA_OPTIONS, sizeof(options), &options);

    const int outcome = netlink_ask(netlink, NULL, NULL);

    return !outcome || fail_errno(error, outcome, "%s: cannot give it a queue", link->name);
}
