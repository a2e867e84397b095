#include "datapath/table/table.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/collection.h"
#include "datapath/state/contexts.h"
#include "datapath/state/counters.h"
#include "wire/bytes.h"

bool table_plan(const struct maps *maps, const struct wiring *wiring, struct table_plan *plan,
                struct error *error)
{
    const size_t count = wiring->config->pseudowire_count;

    *plan = (struct table_plan){.places = calloc(count + 1, sizeof(*plan->places))};
    if (!plan->places)
        return fail_errno(error, ENOMEM, "cannot place %zu pseudowires", count);
    if (!placement_make(maps, wiring->pws, count, plan->places, &plan->sizes, error) ||
        !rules_compile(wiring, plan->places, &plan->rules, error))
        return false;
    plan->sizes.of[MAP_RULES] = rules_map_size(maps, &plan->rules);
    return true;
}

void table_plan_free(struct table_plan *plan)
{
    free(plan->places);
    rules_free(&plan->rules);
    *plan = (struct table_plan){0};
}

bool table_check_limits(const struct config *config, struct error *error)
{
    const struct maps none = maps_none();
    struct pw *pws = pws_from_config(config, error);
    struct wiring wiring = {0};
    struct table_plan plan = {0};
    const bool within = pws && wiring_start(&wiring, config, pws, error) &&
                        table_plan(&none, &wiring, &plan, error);

    table_plan_free(&plan);
    wiring_free(&wiring);
    free(pws);
    return within;
}

bool table_fits(const struct maps *maps, const struct table_plan *plan)
{
    for (enum map_id id = 0; id < MAP_COUNT; id++)
        if (plan->sizes.of[id] && plan->sizes.of[id] != maps->of[id].entries)
            return false;
    return true;
}

bool table_needs_extents(const struct maps *maps, const struct table_plan *plan)
{
    for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
        const enum map_id id = direction == TOWARDS_CORE ? MAP_COMPRESSORS : MAP_DECOMPRESSORS;

        if (plan->sizes.contexts[direction] > plan->sizes.of[id] ||
            contexts_capacity(maps, id) > plan->sizes.of[id])
            return true;
    }
    return false;
}

static u16 *label_entry(const struct maps *maps, u32 label)
{
    return (u16 *)maps->of[MAP_LABELS].memory + label;
}

/* Stops packets from reaching one direction's contexts. Returns whether any could have. */
static bool withdraw(const struct maps *maps, struct pw_record *record, enum direction direction)
{
    struct pseudowire *entry = maps_pseudowire(maps, record->slot);
    u32 *label = direction == TOWARDS_CORE ? &record->pw.out_label : &record->pw.in_label;
    const bool was_open = *label != NO_LABEL || record->slices[direction].count;

    if (direction == TOWARDS_CORE) {
        PUBLISH(entry->up_until, 0);
        PUBLISH(entry->compress.contexts, 0); /* feedback leads there too */
        PUBLISH(entry->compress.tcp_contexts, 0);
    } else if ((*label_entry(maps, *label) & ~LABEL_BY_UDP) == record->slot) {
        PUBLISH(*label_entry(maps, *label), NO_PSEUDOWIRE);
    }
    *label = NO_LABEL;
    return was_open;
}

/* Free entries are always zero, so a slice stays in its record until it has been emptied. */
static bool empty(const struct maps *maps, struct pw_record *record, enum direction direction)
{
    const enum map_id id = context_map(record->pw.config.kind, direction);

    if (!contexts_clear(maps, id, record->slices[direction]))
        return false;
    record->slices[direction] = (struct slice){0};
    if (direction == FROM_CORE) {
        maps_circuit(maps, record->slot)->received = (struct sequence_receiver){0};
    } else {
        maps_circuit(maps, record->slot)->frames_numbered = 0;
        memset(maps_allocator(maps, record->slot), 0, sizeof(struct allocator));
    }
    return true;
}

/* Takes out of the maps each direction and pseudowire that the plan does not keep. */
static bool retire(const struct maps *maps, const struct table_plan *plan, size_t count, u64 now_ms)
{
    const struct place *kept[MAX_SLOTS] = {NULL};
    const u32 slots = maps_slot_count(maps);
    bool in_use = false;

    for (size_t i = 0; i < count; i++)
        if (!plan->places[i].is_new)
            kept[plan->places[i].slot] = &plan->places[i];
    for (u32 slot = 1; slot < slots; slot++)
        for (enum direction way = 0; maps_record(maps, slot)->slot && way < DIRECTIONS; way++)
            if (!kept[slot] || !kept[slot]->keeps[way])
                in_use |= withdraw(maps, maps_record(maps, slot), way);
    if (in_use)
        maps_wait_for_programs();
    for (u32 slot = 1; slot < slots; slot++) {
        struct pw_record *record = maps_record(maps, slot);

        if (record->slot && record->slices[TOWARDS_CORE].count &&
            !(kept[slot] && kept[slot]->keeps[TOWARDS_CORE]))
            maps_node(maps)->retired_ms = now_ms;
        for (enum direction way = 0; record->slot && way < DIRECTIONS; way++)
            if ((!kept[slot] || !kept[slot]->keeps[way]) && !empty(maps, record, way))
                return false;
        if (record->slot && !kept[slot]) {
            memset(maps_pseudowire(maps, slot), 0, sizeof(struct pseudowire));
            memset(maps_circuit(maps, slot), 0, sizeof(struct circuit));
            PUBLISH(record->slot, NO_PSEUDOWIRE);
        }
    }
    return true;
}

static struct way way_of(const struct path *path)
{
    struct way way = {.next_hop = path->next_hop,
                      .core_mtu = path->tunnel.mtu,
                      .label_count = path->tunnel.label_count,
                      .no_ethernet = path->tunnel.no_ethernet};

    memcpy(way.interface, path->interface, sizeof(way.interface));
    memcpy(way.labels, path->tunnel.labels, sizeof(way.labels));
    if (path->tunnel.type && path->tunnel.type->transport == TRANSPORT_UDP)
        way.local = path->tunnel.local;
    return way;
}

static void write_record(const struct maps *maps, const struct wiring *wiring, size_t i,
                         const struct place *place)
{
    struct pw_record *record = maps_record(maps, place->slot);
    const u32 circuit_mtu = wiring->attachments[i].mtu;
    struct pw pw;

    memcpy(&pw, &wiring->pws[i], sizeof(pw));
    if (*wiring->attachments[i].name)
        memcpy(pw.config.circuit, wiring->attachments[i].name, sizeof(pw.config.circuit));
    record->position = i;
    record->path_down = wiring->paths[i].down;
    record->circuit_down = pw.line_down.reason ? pw.line_down : wiring->attachments[i].down;
    record->down = pw.config.shutdown ? pw_down_because(PW_DOWN_SHUTDOWN, "by the configuration")
                   : record->circuit_down.reason ? record->circuit_down
                   : record->path_down.reason    ? record->path_down
                                                 : pw.down;
    record->way = way_of(&wiring->paths[i]);
    record->mtu = pw.config.mtu ?: (u16)circuit_mtu ?: DEFAULT_PW_MTU;
    map_entry_update(&record->pw, &pw, sizeof(pw));
    memcpy(record->slices, place->slices, sizeof(record->slices));
    PUBLISH(record->slot, place->slot);
}

static struct fib_address fib_address_of(const struct address *address)
{
    struct fib_address result = {.version = address->version};

    memcpy(result.octets, address->octets, sizeof(result.octets));
    return result;
}

static void write_encap(struct pseudowire *entry, const struct pw_record *record,
                        const struct path *path)
{
    const struct pw *pw = &record->pw;
    const struct fib_address peer = fib_address_of(&pw->config.peer);
    struct encap encap;
    struct peer_route route = {0};

    tunnel_describe(&path->tunnel, pw, record->slot, &encap);
    map_entry_update(&entry->udp_peer, &peer, sizeof(peer));
    if (!pw_is_leased(&pw->config))
        route =
            (struct peer_route){path->routed_on, fib_address_of(&path->next_hop), peer, path->sign};
    map_entry_update(&entry->route, &route, sizeof(route));
    map_entry_update(&entry->trusts_labelled_routes,
                     &(bool){path->tunnel.label_count && !path->overlaps_tunnel}, sizeof(bool));
    map_entry_update(&entry->doubts_sources, &path->overlaps_local, sizeof(bool));
    /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): at worst, an equal one is published */
    if (!memcmp(&entry->encap[entry->current], &encap, sizeof(encap)))
        return;
    memcpy(&entry->encap[!entry->current], &encap, sizeof(encap));
    PUBLISH(entry->current, !entry->current);
}

static void write_pseudowire(const struct maps *maps, const struct wiring *wiring, size_t i,
                             const struct place *place, const struct table_times *times)
{
    const struct pw_record *record = maps_record(maps, place->slot);
    struct pseudowire *entry = maps_pseudowire(maps, place->slot);
    const struct pw_type *type = pw_type_of(wiring->pws[i].config.kind);

    if (place->is_new)
        counters_clear(maps, place->slot);
    write_record(maps, wiring, i, place);
    if (type->install)
        type->install(&(struct pw_install){maps, record, place, &wiring->attachments[i], times,
                                           wiring->live});
    write_encap(entry, record, &wiring->paths[i]);
    PUBLISH(entry->on_own_lsp, type->has_own_lsp);
    PUBLISH(entry->has_channel, record->pw.control_word);
    PUBLISH(entry->needs_bfd, pw_needs_bfd(&record->pw));
    PUBLISH(entry->sends_bundles, pw_has_agreed(&record->pw, OFFER_BUNDLES));
    PUBLISH(entry->handler, type->handler);
    PUBLISH(entry->rules_epoch, maps_node(maps)->rules_epoch);
}

static bool is_label_wanted(const struct maps *maps, const struct node_config *node, u32 label)
{
    const u16 slot = *label_entry(maps, label) & ~LABEL_BY_UDP;

    for (u32 i = 0; i < node->local_label_count; i++)
        if (node->local_labels[i] == label)
            return true;
    return slot < maps_slot_count(maps) && maps_record(maps, slot)->slot &&
           maps_record(maps, slot)->pw.in_label == label;
}

static void write_labels(const struct maps *maps, const struct node_config *node)
{
    static const struct label_row unused;

    for (u32 row = 0; row <= LABEL_MAX; row += LABELS_PER_ROW) {
        if (!memcmp(label_entry(maps, row), &unused, sizeof(unused)))
            continue;
        for (u32 label = row; label < row + LABELS_PER_ROW; label++)
            if (*label_entry(maps, label) && !is_label_wanted(maps, node, label))
                PUBLISH(*label_entry(maps, label), NO_PSEUDOWIRE);
    }
    for (u32 i = 0; i < node->local_label_count; i++)
        PUBLISH(*label_entry(maps, node->local_labels[i]), LABEL_IS_LOCAL);
    for (u32 slot = 1; slot < maps_slot_count(maps); slot++) {
        const struct pw_record *record = maps_record(maps, slot);

        if (record->slot && record->pw.in_label != NO_LABEL)
            PUBLISH(*label_entry(maps, record->pw.in_label),
                    slot | (record->pw.config.transport == TRANSPORT_UDP ? LABEL_BY_UDP : 0));
    }
}

static bool write_circuit_slots(const struct maps *maps, const struct wiring *wiring,
                                const struct place *places)
{
    const int fd = maps->of[MAP_CIRCUIT_SLOTS].fd;
    struct circuit_key wanted[MAX_SLOTS] = {{0}};
    struct collection stale = {0};
    struct circuit_key key;
    u32 slot;

    for (size_t i = 0; i < wiring->config->pseudowire_count; i++) {
        key = (struct circuit_key){wiring->attachments[i].ifindex, wiring->pws[i].config.vlan};
        wanted[places[i].slot] = key;
        if (key.ifindex && bpf_map_update_elem(fd, &key, &(u32){places[i].slot}, BPF_ANY))
            return false;
    }
    for (const void *last = NULL; !bpf_map_get_next_key(fd, last, &key); last = &key)
        if (!bpf_map_lookup_elem(fd, &key, &slot) && memcmp(&wanted[slot], &key, sizeof(key)) != 0)
            collection_add(&stale, &key, sizeof(key));
    for (size_t i = 0; i < stale.count; i++)
        bpf_map_delete_elem(fd, (struct circuit_key *)stale.items + i);
    free(stale.items);
    return !stale.short_of_memory;
}

static u64 up_until(const struct pw_record *record, u64 lease_end_ms)
{
    const bool compresses = pw_type_of(record->pw.config.kind)->compresses;

    if (record->pw.down.reason || record->pw.config.shutdown || record->pw.out_label == NO_LABEL ||
        record->path_down.reason == PW_DOWN_NO_TUNNEL ||
        (compresses && !record->slices[TOWARDS_CORE].count))
        return 0;
    if (pw_is_leased(&record->pw.config))
        return record->down.reason ? 0 : lease_end_ms;
    /* With no agent to notice, the programs must find for themselves that a link has come up. */
    if (record->way.next_hop.version && (!record->down.reason || !lease_end_ms))
        return LEASE_OVER;
    return record->down.reason ? 0 : UP_FOR_EVER;
}

void table_note_takeover(const struct maps *maps, u64 now_ms)
{
    for (u32 slot = 1; slot < maps_slot_count(maps); slot++) {
        struct pseudowire *entry = maps_pseudowire(maps, slot);

        if (maps_record(maps, slot)->slot && entry->handler == HANDLER_CODEC) {
            PUBLISH(entry->compress.started, now_ms);
            PUBLISH(entry->compress.restarted, true);
        }
    }
}

void table_renew_leases(const struct maps *maps, u64 lease_end_ms)
{
    maps_node(maps)->lease_end_ms = lease_end_ms;
    for (u32 slot = 1; slot < maps_slot_count(maps); slot++)
        if (maps_record(maps, slot)->slot)
            PUBLISH(maps_pseudowire(maps, slot)->up_until,
                    up_until(maps_record(maps, slot), lease_end_ms));
}

bool table_write(const struct maps *maps, const struct wiring *wiring,
                 const struct table_plan *plan, const struct table_times *times,
                 struct error *error)
{
    const size_t count = wiring->config->pseudowire_count;
    const bool new_rules = !rules_in_force(maps, &plan->rules);

    if (!contexts_extend(maps, MAP_COMPRESSORS, plan->sizes.contexts[TOWARDS_CORE], error) ||
        !contexts_extend(maps, MAP_DECOMPRESSORS, plan->sizes.contexts[FROM_CORE], error))
        return false;
    if (new_rules && !rules_stage(maps, &plan->rules, error))
        return false;
    if (!retire(maps, plan, count, times->now_ms))
        return fail_errno(error, errno, "cannot empty the contexts");
    /* The old rules may lead to a slot that has a new owner, which is still down. */
    if (new_rules)
        rules_swap(maps);
    for (size_t i = 0; i < count; i++)
        write_pseudowire(maps, wiring, i, &plan->places[i], times);
    write_labels(maps, &wiring->config->node);
    if (!write_circuit_slots(maps, wiring, plan->places))
        return fail_errno(error, errno, "cannot install the circuits");
    table_renew_leases(maps, times->lease_end_ms);
    return true;
}
