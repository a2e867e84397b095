/* Each port is described as its driver describes it in the sources of Linux 6.1 and 6.12. */
#include <criterion/criterion.h>
#include <string.h>

#include "net/xdp_support.h"

#define UNSTATED (~0U) /* Linux 6.1 */
#define BASIC    XDP_FEATURE_BASIC
#define RECEIVES (BASIC | XDP_FEATURE_REDIRECT)
#define SENDS    (RECEIVES | XDP_FEATURE_XMIT)
#define ALL      (SENDS | XDP_FEATURE_RX_SG | XDP_FEATURE_XMIT_SG)

/* It runs a native program, and has a channel for each of eight CPUs. */
static struct xdp_facts port(const char *driver, u32 features, u32 mtu)
{
    struct xdp_facts facts = {
        .features_stated = features != UNSTATED,
        .features = features != UNSTATED ? features : 0,
        .runs_native_xdp = true,
        .mtu = mtu,
        .channels = 8,
        .highest_cpu = 7,
    };

    memcpy(facts.driver.name, driver, strlen(driver));
    return facts;
}

/* `word` is NULL where there must be no obstacle. */
static bool names(const char *obstacle, const char *word)
{
    return word ? obstacle && strstr(obstacle, word) : !obstacle;
}

Test(xdp_support, knows_each_driver)
{
    static const struct {
        const char *driver;
        u32 features;
        u32 mtu;
        const char *hazard;
        const char *receive;
        const char *transmit;
    } rows[] = {
        {"ice", ALL, 9000, NULL, NULL, NULL},
        {"ice", UNSTATED, 1500, NULL, NULL, NULL},
        {"i40e", ALL, 9000, NULL, NULL, NULL},
        {"virtio_net", UNSTATED, 1500, NULL, NULL, NULL},
        {"a_future_one", ALL, 9000, NULL, NULL, NULL},

        {"e1000e", 0, 1500, NULL, "no native", "no frames"},
        {"e1000e", UNSTATED, 1500, NULL, "no native", "no frames"},
        {"ixgbevf", BASIC, 1500, "redirect", "redirect", "no frames"},
        {"ixgbevf", UNSTATED, 1500, "redirect", "redirect", "no frames"},
        {"nicvf", UNSTATED, 1500, "redirect", "redirect", "no frames"},
        {"nfp", UNSTATED, 1500, "redirect", "redirect", "no frames"},
        {"mlx4_en", RECEIVES, 1500, NULL, NULL, "no frames"},
        {"mlx4_en", UNSTATED, 1500, NULL, NULL, "no frames"},

        {"ena", SENDS, 1600, NULL, NULL, NULL},
        {"ena", SENDS, 1601, NULL, NULL, "several buffers"},
        {"bnxt_en", ALL, 9000, NULL, NULL, NULL},
        {"bnxt_en", UNSTATED, 9000, "6.3", "6.3", "several buffers"},
        {"mlx5_core", UNSTATED, 9000, "6.3", "6.3", "several buffers"},
        {"atlantic", UNSTATED, 3000, "6.3", "6.3", "several buffers"},
        {"veth", UNSTATED, 9000, "6.3", "6.3", "several buffers"},
        {"mlx5_core", ALL, 3498, NULL, NULL, NULL},
        {"mlx5_core", ALL, 3499, "headers", "headers", NULL},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        const struct xdp_facts facts = port(rows[i].driver, rows[i].features, rows[i].mtu);

        cr_expect(names(xdp_native_hazard(&facts), rows[i].hazard), "row %zu", i);
        cr_expect(names(xdp_receive_obstacle(&facts), rows[i].receive), "row %zu", i);
        cr_expect(names(xdp_transmit_obstacle(&facts), rows[i].transmit), "row %zu", i);
    }
}

Test(xdp_support, some_drivers_need_a_channel_for_each_cpu)
{
    static const struct {
        const char *driver;
        const char *obstacle;
    } rows[] = {
        {"mlx5_core", "channels"}, {"i40e", "channels"}, {"rvu-nicpf", "channels"}, {"ice", NULL},
        {"bnxt_en", NULL},         {"ena", NULL},
    };

    for (size_t i = 0; i < 2 * ARRAY_SIZE(rows); i++) {
        struct xdp_facts facts = port(rows[i / 2].driver, i % 2 ? ALL : UNSTATED, 1500);

        cr_expect_null(xdp_transmit_obstacle(&facts), "%s", facts.driver.name);
        facts.highest_cpu = facts.channels;
        cr_expect(names(xdp_transmit_obstacle(&facts), rows[i / 2].obstacle), "%s",
                  facts.driver.name);
        cr_expect_null(xdp_receive_obstacle(&facts), "%s", facts.driver.name);
    }
}

Test(xdp_support, an_old_kernels_port_transmits_only_under_a_program)
{
    struct xdp_facts facts = port("ixgbe", UNSTATED, 1500);

    facts.runs_native_xdp = false;
    cr_expect_not_null(xdp_transmit_obstacle(&facts));
    cr_expect_null(xdp_receive_obstacle(&facts));
}

Test(xdp_support, tags_that_stay_stripped_matter_under_vlans)
{
    static const struct {
        const char *driver;
        unsigned offloads;
        const char *obstacle;
    } rows[] = {
        {"ice", NET_OFFLOAD_RX_VLAN, NULL},
        {"ice", NET_OFFLOAD_RX_STAG, "strips"},
        {"bnxt_en", NET_OFFLOAD_RX_VLAN | NET_OFFLOAD_RX_STAG, NULL},
        {"a_future_one", NET_OFFLOAD_RX_VLAN | NET_OFFLOAD_RX_VLAN_FIXED, "strips"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct xdp_facts facts = port(rows[i].driver, ALL, 1500);

        facts.offloads = rows[i].offloads;
        cr_expect_null(xdp_receive_obstacle(&facts), "row %zu", i);
        facts.carries_vlans = true;
        cr_expect(names(xdp_receive_obstacle(&facts), rows[i].obstacle), "row %zu", i);
        cr_expect_null(xdp_native_hazard(&facts), "generic XDP sees no more: row %zu", i);
    }
}
