#include "datapath/state/layout1.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* These are history, and must never change. */
#define REASONS_1 38

struct limits_1 {
    u32 contexts, tcp_contexts;
    u16 max_header, f_max_period, f_max_time, mrru;
    u32 profiles;
};

struct down_1 {
    u32 reason;
    char detail[120];
};

struct config_1 {
    char name[64], description[81];
    u32 kind;
    struct address peer;
    u32 pw_id, group_id, in_label, out_label;
    u8 has_tunnel_labels, tunnel_label_count;
    u32 tunnel_labels[4];
    u8 exp;
    u16 mtu;
    struct limits_1 limits;
    u32 idle_timeout, other_options[2];
    char circuit[16];
    u16 vlan;
    bool control_word, sequencing;
};

struct record_1 {
    u16 slot, position;
    struct config_1 config;
    u32 in_label, out_label;
    struct limits_1 remote;
    bool control_word;
    struct down_1 signalled_down, down, path_down, circuit_down;
    struct {
        char interface[16];
        struct address next_hop;
        u32 core_mtu;
        u8 label_count;
        u32 labels[4];
    } way;
    u16 mtu;
    u32 slices[4];
} __attribute__((aligned(8)));

struct counters_1 {
    struct {
        u64 plain_octets, compressed_octets, packets[16], reasons[REASONS_1], repairs;
    } of[2];
};

struct port_1 {
    u32 ifindex;
    u8 address[6];
    u16 flags;
    u32 first_socket, socket_count;
    char name[16];
} __attribute__((aligned(8)));

struct node_1 {
    u32 layout, rules_epoch;
    u64 banks[4], flow_seed, namespace, lease_end_ms, clock_ms, clock_ns;
};

_Static_assert(sizeof(struct record_1) == 880 && sizeof(struct counters_1) == 912 &&
                   sizeof(struct port_1) == 40 && sizeof(struct node_1) == 80,
               "these are the sizes that were released");
_Static_assert(offsetof(struct node, namespace) == offsetof(struct node_1, namespace),
               "the namespace is read before the layout is converted");

#define COPY_TEXT(to, from) snprintf(to, sizeof(to), "%.*s", (int)sizeof(from) - 1, from)

static bool is_mapped(const struct maps *maps, enum map_id id, size_t value_size)
{
    return maps->of[id].memory && maps->of[id].value_size == value_size;
}

bool layout1_holds(const struct maps *maps)
{
    return is_mapped(maps, MAP_NODE, sizeof(struct node_1)) && maps_node(maps)->layout == 1 &&
           is_mapped(maps, MAP_RECORDS, sizeof(struct record_1)) &&
           is_mapped(maps, MAP_PORTS, sizeof(struct port_1)) &&
           is_mapped(maps, MAP_TALLIES, sizeof(struct counters_1)) &&
           maps->of[MAP_COUNTERS].value_size == sizeof(struct counters_1);
}

bool maps_are_known(const struct maps *maps)
{
    return maps_usable(maps) || layout1_holds(maps);
}

static const struct record_1 *record_at(const struct maps *former, u32 slot)
{
    return (const struct record_1 *)former->of[MAP_RECORDS].memory + slot;
}

static struct pw_down convert_down(const struct down_1 *old)
{
    struct pw_down down = {.reason = old->reason};

    COPY_TEXT(down.detail, old->detail);
    return down;
}

/* What `show` prints, and what tells an agent that a label is still the same pseudowire's. */
static void convert_config(const struct config_1 *old, struct pw_config *config)
{
    COPY_TEXT(config->name, old->name);
    COPY_TEXT(config->description, old->description);
    COPY_TEXT(config->circuit, old->circuit);
    config->kind = old->kind;
    config->peer = old->peer;
    config->pw_id = old->pw_id;
    config->vlan = old->vlan;
    config->control_word = old->control_word;
    config->sequencing = old->sequencing;
    /* For an Ethernet pseudowire this is all of the settings that its sequence numbers rest on. */
    if (!old->circuit[0])
        return;
    config->limits = hc_default_limits(config->kind);
    config->options = hc_default_options(config->kind);
}

static void convert_record(const struct record_1 *old, struct pw_record *record)
{
    convert_config(&old->config, &record->pw.config);
    record->pw.in_label = old->in_label;
    record->pw.out_label = old->out_label;
    record->pw.remote.max_header = old->remote.max_header;
    record->pw.control_word = old->control_word;
    record->pw.down = convert_down(&old->signalled_down);
    record->down = convert_down(&old->down);
    COPY_TEXT(record->way.interface, old->way.interface);
    record->way.next_hop = old->way.next_hop;
    record->way.core_mtu = old->way.core_mtu;
    record->way.label_count = old->way.label_count;
    memcpy(record->way.labels, old->way.labels, sizeof(old->way.labels));
    record->mtu = old->mtu;
    record->position = old->position;
    record->slot = old->slot;
}

/* The first release took one path on all its ports, and never changed it. */
static void convert_ports(const struct maps *former, const struct maps *maps)
{
    const struct port_1 *old = former->of[MAP_PORTS].memory;
    struct port *ports = maps->of[MAP_PORTS].memory;

    for (u32 i = 0; i < PORT_SLOTS; i++) {
        ports[i] = (struct port){.ifindex = old[i].ifindex, .flags = old[i].flags};
        COPY_TEXT(ports[i].name, old[i].name);
        if (old[i].flags & PORT_ROUTES)
            maps_node(maps)->xdp_until = UP_FOR_EVER;
    }
}

static void convert_node(const struct node_1 *old, struct node *node)
{
    node->flow_seed = old->flow_seed;
    node->namespace = old->namespace;
    node->lease_end_ms = old->lease_end_ms;
    node->clock_ms = old->clock_ms;
    node->clock_ns = old->clock_ns;
    COPY_TEXT(node->path_reason, "an earlier release attached it");
}

bool layout1_convert(const struct maps *former, struct maps *maps, struct error *error)
{
    static const enum map_id by_slot[] = {MAP_PSEUDOWIRES, MAP_RECORDS, MAP_ALLOCATORS,
                                          MAP_COUNTERS, MAP_TALLIES};
    struct map_sizes sizes = {.of[MAP_SUMMARIES] = 1};
    struct maps shared = maps_none();

    /* The old programs go on numbering frames until the new ones take over. */
    shared.of[MAP_CIRCUITS] = former->of[MAP_CIRCUITS];
    for (size_t i = 0; i < ARRAY_SIZE(by_slot); i++)
        sizes.of[by_slot[i]] = maps_slot_count(former);
    if (!maps_create(&shared, &sizes, maps, error))
        return false;
    convert_node(former->of[MAP_NODE].memory, maps_node(maps));
    convert_ports(former, maps);
    for (u32 slot = 1; slot < maps_slot_count(former); slot++)
        if (record_at(former, slot)->slot)
            convert_record(record_at(former, slot), maps_record(maps, slot));
    return true;
}

static void add(u64 *sums, const u64 *more, size_t count) // NOLINT(readability-non-const-parameter)
{
    for (size_t i = 0; i < count; i++)
        __atomic_fetch_add(&sums[i], more[i], __ATOMIC_RELAXED);
}

/* Reasons are only ever added at the end of their list. */
static void add_counters(struct counters *sum, const struct counters_1 *old)
{
    for (enum direction way = 0; way < DIRECTIONS; way++) {
        struct direction_counters *to = &sum->of[way];

        add(&to->plain_octets, &old->of[way].plain_octets, 1);
        add(&to->compressed_octets, &old->of[way].compressed_octets, 1);
        add(to->packets, old->of[way].packets, ARRAY_SIZE(old->of[way].packets));
        add(to->reasons, old->of[way].reasons, REASONS_1);
        add(&to->repairs, &old->of[way].repairs, 1);
    }
}

void layout1_add_counters(const struct maps *former, const struct maps *maps)
{
    const struct counters_1 *tallies = former->of[MAP_TALLIES].memory;
    const int cpus = libbpf_num_possible_cpus();
    struct counters_1 *each = cpus > 0 ? calloc(cpus, sizeof(*each)) : NULL;

    for (u32 slot = 0; slot < maps_slot_count(former); slot++) {
        const char *name = maps_record(maps, slot)->pw.config.name;

        if (slot && strcmp(record_at(former, slot)->config.name, name) != 0)
            continue;
        add_counters(maps_tally(maps, slot), &tallies[slot]);
        if (each && !bpf_map_lookup_elem(former->of[MAP_COUNTERS].fd, &slot, each))
            for (int cpu = 0; cpu < cpus; cpu++)
                add_counters(maps_tally(maps, slot), &each[cpu]);
    }
    free(each);
}
