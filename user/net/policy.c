#include "net/policy.h"

#include <arpa/inet.h>
#include <bpf/bpf.h>
#include <errno.h>
#include <linux/netfilter.h>
#include <linux/netfilter/nf_tables.h>
#include <linux/netfilter/nfnetlink.h>
#include <linux/xfrm.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/text.h"

#define LINK_TYPE_NETFILTER 10 /* BPF_LINK_TYPE_NETFILTER, which came with Linux 6.4 */
#define IPVS_HEADING_LINES  3
#define DUMP_ATTEMPTS       4

void net_findings_add(struct net_findings *findings, const char *format, ...)
{
    char text[2 * NET_FINDING_SIZE];
    va_list arguments;

    if (findings->count == NET_MAX_FINDINGS)
        return;
    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    text_escape(findings->what[findings->count++], NET_FINDING_SIZE, text, strlen(text));
}

static const char *text_of(const struct nlattr *attribute)
{
    return attribute ? mnl_attr_get_str(attribute) : "";
}

/*
 * A chain with a hook counts unless it is empty and accepts. An empty NAT chain still translates
 * the connections that it once began.
 */
static void note_chain(const struct nlmsghdr *message, void *findings)
{
    const struct nfgenmsg *header = mnl_nlmsg_get_payload(message);
    const struct attributes all = attributes_of_message(message, sizeof(*header));

    if (!all.of[NFTA_CHAIN_HOOK] || header->nfgen_family == NFPROTO_ARP)
        return;
    if (attribute_number(all.of[NFTA_CHAIN_USE]) ||
        ntohl(attribute_number(all.of[NFTA_CHAIN_POLICY])) != NF_ACCEPT ||
        !strcmp(text_of(all.of[NFTA_CHAIN_TYPE]), "nat"))
        net_findings_add(findings, "nftables chain %s in table %s",
                         text_of(all.of[NFTA_CHAIN_NAME]), text_of(all.of[NFTA_CHAIN_TABLE]));
}

/* Returns 0 or a negative errno. */
static int provide(struct netlink **netlink, int protocol)
{
    struct error ignored;

    if (!*netlink)
        *netlink = netlink_open(protocol, &ignored);
    return *netlink ? 0 : -errno;
}

static int list_chains(struct netlink *netfilter, struct net_findings *findings)
{
    const u32 before = findings->count;
    int outcome = -EINTR;

    netlink_begin(netfilter, NFNL_SUBSYS_NFTABLES << 8 | NFT_MSG_GETCHAIN, NLM_F_DUMP,
                  sizeof(struct nfgenmsg));
    for (int attempt = 0; attempt < DUMP_ATTEMPTS && outcome == -EINTR; attempt++) {
        findings->count = before;
        outcome = netlink_ask(netfilter, note_chain, findings);
    }
    return outcome;
}

static void find_nftables(struct net_policy *policy, struct net_findings *findings)
{
    if (policy->lacks_nftables)
        return;

    const int outcome =
        provide(&policy->netfilter, NETLINK_NETFILTER) ?: list_chains(policy->netfilter, findings);

    policy->lacks_nftables = outcome == -EPROTONOSUPPORT || outcome == -EINVAL;
    if (outcome && !policy->lacks_nftables)
        net_findings_add(findings, "nftables, which cannot be read (%s)", strerror(-outcome));
}

/* Whether the file has a line after its first `skipped`. */
static bool read_line(const char *path, u32 skipped, char *line, size_t size)
{
    FILE *file = fopen(path, "re");
    bool found = file;

    for (u32 i = 0; found && i <= skipped; i++)
        found = fgets(line, (int)size, file);
    if (found)
        line[strcspn(line, "\n")] = '\0';
    if (file)
        fclose(file);
    return found;
}

/* A legacy table is there only once it has been used, and cannot be deleted. */
static void find_legacy_tables(struct net_findings *findings)
{
    char line[256];

    if (read_line("/proc/self/net/ip_tables_names", 0, line, sizeof(line)))
        net_findings_add(findings, "iptables table %s", line);
    if (read_line("/proc/self/net/ip6_tables_names", 0, line, sizeof(line)))
        net_findings_add(findings, "ip6tables table %s", line);
    if (read_line("/proc/self/net/ip_vs", IPVS_HEADING_LINES, line, sizeof(line)))
        net_findings_add(findings, "an IPVS service");
}

/* The kernel does not say which namespace such a program serves. */
static void find_netfilter_programs(struct net_findings *findings)
{
    for (u32 id = 0; !bpf_link_get_next_id(id, &id);) {
        struct bpf_link_info info = {0};
        u32 size = sizeof(info);
        const int fd = bpf_link_get_fd_by_id(id);

        if (fd < 0)
            continue;
        if (!bpf_obj_get_info_by_fd(fd, &info, &size) && info.type == LINK_TYPE_NETFILTER)
            net_findings_add(findings, "BPF netfilter program %u", info.prog_id);
        close(fd);
    }
}

/* The policies of single sockets are counted apart, and touch nothing that is forwarded. */
static void note_policies(const struct nlmsghdr *message, void *findings)
{
    struct xfrmu_spdinfo counts = {0};

    attribute_copy(attributes_of_message(message, sizeof(u32)).of[XFRMA_SPD_INFO], &counts,
                   sizeof(counts));
    if (counts.incnt || counts.outcnt || counts.fwdcnt)
        net_findings_add(findings, "IPsec policy");
}

static void note_default_policy(const struct nlmsghdr *message, void *findings)
{
    const struct xfrm_userpolicy_default *policy = mnl_nlmsg_get_payload(message);

    if (policy->fwd == XFRM_USERPOLICY_BLOCK || policy->out == XFRM_USERPOLICY_BLOCK)
        net_findings_add(findings, "IPsec's default policy, which blocks");
}

static int list_policies(struct netlink *xfrm, struct net_findings *findings)
{
    netlink_begin(xfrm, XFRM_MSG_GETSPDINFO, 0, sizeof(u32));

    const int outcome = netlink_ask(xfrm, note_policies, findings);

    netlink_begin(xfrm, XFRM_MSG_GETDEFAULT, 0, sizeof(struct xfrm_userpolicy_default));
    return outcome ?: netlink_ask(xfrm, note_default_policy, findings);
}

static void find_ipsec(struct net_policy *policy, struct net_findings *findings)
{
    if (policy->lacks_xfrm)
        return;

    const int outcome =
        provide(&policy->xfrm, NETLINK_XFRM) ?: list_policies(policy->xfrm, findings);

    policy->lacks_xfrm = outcome == -EPROTONOSUPPORT;
    if (outcome && !policy->lacks_xfrm)
        net_findings_add(findings, "IPsec, which cannot be read (%s)", strerror(-outcome));
}

void net_policy_find(struct net_policy *policy, struct net_findings *findings)
{
    find_ipsec(policy, findings);
    find_nftables(policy, findings);
    find_legacy_tables(findings);
    find_netfilter_programs(findings);
}

void net_policy_close(struct net_policy *policy)
{
    netlink_close(policy->netfilter);
    netlink_close(policy->xfrm);
    *policy = (struct net_policy){0};
}
