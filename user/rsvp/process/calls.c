/*
 * The calls of ecrtp-lsp pseudowires. The programs' map is the only list of them, so that those of
 * a call agent outlast a restart. Each is given an ID, which goes into the plan, and then its SCID.
 */
#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "codec/settings.h"
#include "maps/call.h"
#include "pw/flow.h"
#include "rsvp/process/tunnels.h"
#include "wire/bytes.h"

struct calls {
    u32 count;
    struct call_key keys[MAX_CALL_ENTRIES];
    struct call_entry entries[MAX_CALL_ENTRIES];
};

static int map_of(const struct tunnels *tunnels)
{
    return datapath_maps(tunnels->datapath)->of[MAP_CALLS].fd;
}

static bool is_wanted(const struct rsvp_plan *plan, u32 id)
{
    return plan->calls[id / 8] >> id % 8 & 1;
}

static void want(struct rsvp_plan *plan, u32 id)
{
    plan->calls[id / 8] |= 1 << id % 8;
}

/* An answer to an earlier plan may be about another call that had the same ID. */
static u16 verdict_on(const struct tunnel_state *tunnel, const struct call_entry *entry)
{
    if (!entry->id)
        return CALL_REFUSED;
    return tunnel->status.serial >= entry->asked_at ? tunnel->status.calls[entry->id - 1]
                                                    : CALL_PENDING;
}

/* Marks the IDs that stay in use, and removes the calls that have ended. */
static void keep_live(struct tunnels *tunnels, struct calls *calls, const s16 *index_of_slot)
{
    const u32 now_ms = maps_clock_ms(datapath_maps(tunnels->datapath));
    u32 kept = 0;

    for (u32 i = 0; i < calls->count; i++) {
        const int index = index_of_slot[calls->keys[i].slot % MAX_SLOTS] - 1;
        struct call_entry *const entry = &calls->entries[i];

        if (index < 0 ||
            (!entry->is_held && elapsed(now_ms, entry->seen_ms) >= tunnels->of[index]->idle_ms)) {
            bpf_map_delete_elem(map_of(tunnels), &calls->keys[i]);
            continue;
        }

        struct rsvp_plan *const plan = &tunnels->table.plans[index];

        if (entry->id > plan->contexts || (entry->id && is_wanted(plan, entry->id - 1)))
            entry->id = 0;
        if (entry->id)
            want(plan, entry->id - 1);
        calls->keys[kept] = calls->keys[i];
        calls->entries[kept++] = *entry;
    }
    calls->count = kept;
}

/* The lowest IDs make the shortest CIDs. `next_id` is where the search has got to. */
static void settle(struct tunnels *tunnels, size_t index, const struct call_key *key,
                   struct call_entry entry, u32 *next_id)
{
    struct tunnel_state *const tunnel = tunnels->of[index];
    struct rsvp_plan *const plan = &tunnels->table.plans[index];
    const struct call_entry before = entry;

    while (!entry.id && *next_id < plan->contexts && is_wanted(plan, *next_id))
        ++*next_id;
    if (!entry.id && *next_id < plan->contexts) {
        want(plan, *next_id);
        entry.id = *next_id + 1;
        entry.asked_at = plan->serial = ++tunnels->serial;
    }

    const u16 verdict = verdict_on(tunnel, &entry);

    entry.grant = verdict <= plan->contexts ? verdict : 0;
    tunnel->admitted += entry.grant != 0;
    tunnel->refused += verdict == CALL_REFUSED;
    if (memcmp(&entry, &before, sizeof(entry)) != 0)
        bpf_map_update_elem(map_of(tunnels), key, &entry, BPF_EXIST);
}

void calls_review(struct tunnels *tunnels)
{
    struct calls *const calls = malloc(sizeof(*calls));
    s16 index_of_slot[MAX_SLOTS] = {0};
    u32 next_ids[MAX_TUNNELS] = {0};
    u32 position;

    if (calls)
        calls->count = MAX_CALL_ENTRIES;
    if (!calls || (bpf_map_lookup_batch(map_of(tunnels), NULL, &position, calls->keys,
                                        calls->entries, &calls->count, NULL) &&
                   errno != ENOENT)) {
        free(calls);
        return;
    }
    for (size_t i = 0; i < tunnels->table.count; i++) {
        if (tunnels->of[i]->slot)
            index_of_slot[tunnels->of[i]->slot] = i + 1;
        tunnels->of[i]->admitted = tunnels->of[i]->refused = 0;
        memset(tunnels->table.plans[i].calls, 0, sizeof(tunnels->table.plans[i].calls));
    }
    keep_live(tunnels, calls, index_of_slot);
    for (u32 i = 0; i < calls->count; i++) {
        const size_t index = index_of_slot[calls->keys[i].slot % MAX_SLOTS] - 1;

        settle(tunnels, index, &calls->keys[i], calls->entries[i], &next_ids[index]);
    }
    free(calls);
}

static void print_refusal(const struct tunnels *tunnels, size_t index,
                          const struct call_entry *entry, FILE *out)
{
    const struct tunnel_state *const tunnel = tunnels->of[index];

    if (!entry->id)
        fprintf(out, VERDICT_REFUSED ": all %u contexts are in use\n",
                tunnels->table.plans[index].contexts);
    else if (tunnel_why_down(tunnel))
        fprintf(out, VERDICT_REFUSED ": the tunnel is down: %s\n", tunnel_why_down(tunnel));
    else
        fprintf(out, VERDICT_REFUSED ": %s\n", tunnel->status.cause);
}

/* The command asks again until there is a verdict. A call that is refused is not held. */
static bool add_call(struct tunnels *tunnels, size_t index, const struct call_key *key, FILE *out,
                     struct error *error)
{
    const int map = map_of(tunnels);
    struct call_entry entry = {0};

    if (bpf_map_lookup_elem(map, key, &entry) || !entry.is_held) {
        entry.is_held = true;
        if (bpf_map_update_elem(map, key, &entry, BPF_ANY))
            return fail_errno(error, errno, "cannot keep more than %d calls", MAX_CALL_ENTRIES);
        calls_review(tunnels);
        bpf_map_lookup_elem(map, key, &entry);
    }
    if (entry.grant) {
        fprintf(out, VERDICT_ADMITTED ": SCID %u\n", entry.grant - 1);
    } else if (verdict_on(tunnels->of[index], &entry) == CALL_REFUSED) {
        print_refusal(tunnels, index, &entry, out);
        bpf_map_delete_elem(map, key);
        calls_review(tunnels);
    }
    return true;
}

bool calls_change(struct tunnels *tunnels, bool add, const char *request, FILE *out,
                  struct error *error)
{
    const size_t name_size = strcspn(request, " ");
    char name[PW_NAME_SIZE];
    struct flow flow;

    snprintf(name, sizeof(name), "%.*s", (int)name_size, request);

    const int index = tunnels_find(tunnels, name);

    if (index < 0 || !tunnels->of[index]->slot)
        return fail(error, "there is no ecrtp-lsp pseudowire named \"%s\"", printable(name).text);
    if (!flow_parse(request + name_size, &flow, error))
        return false;

    struct call_key key = {.ports = {NET16(flow.ports[0]), NET16(flow.ports[1])},
                           .slot = tunnels->of[index]->slot,
                           .version = flow.ends[0].version};

    memcpy(key.source, flow.ends[0].octets, sizeof(key.source));
    memcpy(key.destination, flow.ends[1].octets, sizeof(key.destination));
    if (add)
        return add_call(tunnels, index, &key, out, error);
    bpf_map_delete_elem(map_of(tunnels), &key);
    calls_review(tunnels);
    return true;
}
