/* What else the file asks of the machine: labels, CPUs, and the agent's user, address and keys. */
#include <ctype.h>
#include <sys/sysinfo.h>

#include "datapath/table/label_range.h"
#include "ldp/process/keys.h"
#include "ldp/speaker/speaker.h"
#include "net/sysctl.h"
#include "preflight/inspection.h"
#include "process/privileges.h"

static void check_label_range(struct inspection *inspection)
{
    struct error overlap;

    if (!label_range_check(inspection->config, &overlap))
        finding(inspection, "%s", overlap.text);
}

/* hcpw sees a frame first, and would take the traffic of whichever LSP was given that label. */
static void check_static_labels(struct inspection *inspection)
{
    const struct config *config = inspection->config;
    const u32 size = net_mpls_table_size();

    for (size_t i = 0; i < config->pseudowire_count; i++) {
        const struct pw_config *pw = &config->pseudowires[i];

        if (pw_is_signalled(pw) || pw->in_label >= size)
            continue;
        finding(inspection,
                "in-label %u of pseudowire %s is in the kernel's MPLS table, where a routing "
                "daemon may give it out too" FIX
                "keep every in-label at or above net.mpls.platform_labels, which is %u",
                pw->in_label, pw->name, size);
        return;
    }
}

static void check_cpus(struct inspection *inspection)
{
    const struct node_config *node = &inspection->config->node;
    const u32 count = node->decompress_cpu_count;

    if (count && node->decompress_cpus[count - 1] >= get_nprocs_conf())
        finding(inspection,
                "decompress-cpus: this machine has no CPU %u" FIX "choose from `lscpu --extended`",
                node->decompress_cpus[count - 1]);
}

static void check_user(struct inspection *inspection)
{
    struct account account;
    struct error error;

    if (!account_find(inspection->config->node.user, &account, &error))
        finding(inspection, "%s" FIX "name an account made by `useradd --system NAME`", error.text);
}

static void check_router_id(struct inspection *inspection)
{
    const struct address *address = &inspection->config->node.router_id;

    for (size_t i = 0; i < inspection->wiring.local_count; i++)
        if (prefix_contains(&inspection->wiring.local[i], address))
            return;
    finding(inspection,
            "router-id %s is not an address of this machine, so LDP cannot use it" FIX
            "ip address add %s/32 dev lo",
            address_text(address).text, address_text(address).text);
}

static void check_keys(struct inspection *inspection)
{
    struct md5_keys keys;
    struct error error;

    if (!md5_keys_read(inspection->config, &keys, &error))
        finding(inspection, "%s" FIX "put the key that the peer has in that file", error.text);
    for (const struct md5_key *key = keys.items; key && key < keys.items + keys.count; key++) {
        const struct address peer = ldp_to_address(key->peer);

        if (isblank(key->octets[0]) || isblank(key->octets[key->size - 1]))
            finding(inspection,
                    "md5-key-file: the key for %s begins or ends with a blank, which is part of "
                    "it" FIX "remove the blank, unless the peer's key has it too",
                    address_text(&peer).text);
    }
    md5_keys_release(keys.items, keys.count * sizeof(*keys.items), NULL);
}

void check_node(struct inspection *inspection)
{
    check_static_labels(inspection);
    check_cpus(inspection);
    check_user(inspection);
    if (!config_signalled_count(inspection->config))
        return;
    check_label_range(inspection);
    check_router_id(inspection);
    check_keys(inspection);
}
