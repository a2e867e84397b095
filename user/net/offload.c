#include "net/offload.h"

#include <errno.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define MAX_FEATURE_BLOCKS 8 /* of 32 features each */

/* Returns 0 or a negative errno. */
static int ethtool(const struct net_link *link, void *command)
{
    struct ifreq request = {.ifr_data = command};
    const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (fd < 0)
        return -errno;
    memcpy(request.ifr_name, link->name, IF_NAMESIZE);

    const int outcome = ioctl(fd, SIOCETHTOOL, &request) < 0 ? -errno : 0;

    close(fd);
    return outcome;
}

struct net_driver net_driver_of(const struct net_link *link)
{
    struct ethtool_drvinfo info = {.cmd = ETHTOOL_GDRVINFO};
    struct net_driver driver = {{0}};

    if (!ethtool(link, &info))
        memcpy(driver.name, info.driver, sizeof(driver.name) - 1);
    return driver;
}

union features {
    struct ethtool_gfeatures get;
    u8 room[sizeof(struct ethtool_gfeatures) +
            MAX_FEATURE_BLOCKS * sizeof(struct ethtool_get_features_block)];
};

static int read_features(const struct net_link *link, union features *features)
{
    *features = (union features){.room = {0}};
    features->get.cmd = ETHTOOL_GFEATURES;
    features->get.size = MAX_FEATURE_BLOCKS;

    const int outcome = ethtool(link, features);

    return !outcome && features->get.size > MAX_FEATURE_BLOCKS ? -E2BIG : outcome;
}

/* A feature's bit differs between kernels, and its name does not. */
static unsigned lasting_tag_stripping(const struct net_link *link)
{
    union features now;
    union {
        struct ethtool_gstrings get;
        u8 room[sizeof(struct ethtool_gstrings) + 32 * MAX_FEATURE_BLOCKS * ETH_GSTRING_LEN];
    } names = {.room = {0}};
    unsigned found = 0;

    names.get.cmd = ETHTOOL_GSTRINGS;
    names.get.string_set = ETH_SS_FEATURES;
    /* The kernel writes a name for each feature, so their number must be known to fit first. */
    if (read_features(link, &now) || ethtool(link, &names))
        return 0;
    for (size_t i = 0; i < names.get.len; i++) {
        const char *name = (const char *)names.get.data + i * ETH_GSTRING_LEN;
        const struct ethtool_get_features_block *block = &now.get.features[i / 32];
        const u32 bit = 1U << i % 32;

        if (block->active & ~block->available & bit && !strcmp(name, "rx-vlan-hw-parse"))
            found |= NET_OFFLOAD_RX_VLAN_FIXED;
        if (block->active & bit && !strcmp(name, "rx-vlan-stag-hw-parse"))
            found |= NET_OFFLOAD_RX_STAG;
    }
    return found;
}

unsigned net_offloads_of(const struct net_link *link)
{
    struct ethtool_value flags = {.cmd = ETHTOOL_GFLAGS};

    ethtool(link, &flags);
    return (flags.data & ETH_FLAG_LRO ? NET_OFFLOAD_LRO : 0) |
           (flags.data & ETH_FLAG_RXVLAN ? NET_OFFLOAD_RX_VLAN : 0) |
           (link->kind[0] ? 0 : lasting_tag_stripping(link));
}

bool net_vlan_stripping_set(const struct net_link *link, bool on, struct error *error)
{
    struct ethtool_value flags = {.cmd = ETHTOOL_GFLAGS};
    int outcome = ethtool(link, &flags);

    flags.cmd = ETHTOOL_SFLAGS;
    flags.data = on ? flags.data | ETH_FLAG_RXVLAN : flags.data & ~ETH_FLAG_RXVLAN;
    if (!outcome)
        outcome = ethtool(link, &flags);
    return !outcome ||
           fail_errno(error, outcome, "%s: cannot change its VLAN tag stripping", link->name);
}

bool net_offloads_disable(const struct net_link *link, struct error *error)
{
    union features now;
    union {
        struct ethtool_sfeatures set;
        u8 room[sizeof(struct ethtool_sfeatures) +
                MAX_FEATURE_BLOCKS * sizeof(struct ethtool_set_features_block)];
    } wanted = {.room = {0}};
    int outcome = read_features(link, &now);

    if (!outcome) {
        wanted.set.cmd = ETHTOOL_SFEATURES;
        wanted.set.size = now.get.size;
        for (u32 i = 0; i < now.get.size; i++)
            wanted.set.features[i].valid = now.get.features[i].available;
        outcome = ethtool(link, &wanted);
    }
    return !outcome || fail_errno(error, outcome, "%s: cannot turn its offloads off", link->name);
}

u32 net_receive_queues(const struct net_link *link)
{
    struct ethtool_channels channels = {.cmd = ETHTOOL_GCHANNELS};

    if (!ethtool(link, &channels) && channels.rx_count + channels.combined_count)
        return channels.rx_count + channels.combined_count;
    return link->rx_queues ? link->rx_queues : 1;
}
