#include "datapath/rules.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/collection.h"
#include "base/hash.h"

#define SPARE_RULES 256

static struct prefix target_of(const struct match *match, u8 version)
{
    return match->to.address.version ? match->to : (struct prefix){.address.version = version};
}

static int compare_prefixes(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct prefix));
}

/* Every prefix that needs an entry in the trie, in order and with repeats. */
static struct collection list_prefixes(const struct wiring *wiring)
{
    struct collection prefixes = {0};

    for (size_t i = 0; i < wiring->local_count; i++)
        collection_add(&prefixes, &wiring->local[i], sizeof(struct prefix));
    for (size_t i = 0; i < wiring->config->match_count; i++) {
        const struct match *match = &wiring->config->matches[i];

        for (u8 version = 4; version <= 6; version += 2) {
            const struct prefix target = target_of(match, version);

            if (!match_version(match) || match_version(match) == version)
                collection_add(&prefixes, &target, sizeof(target));
        }
    }
    if (prefixes.count)
        qsort(prefixes.items, prefixes.count, sizeof(struct prefix), compare_prefixes);
    return prefixes;
}

static void make_rule(const struct match *match, u16 slot, bool routed, struct rule *rule)
{
    memset(rule, 0, sizeof(*rule));
    memcpy(rule->source, match->from.address.octets, sizeof(rule->source));
    for (unsigned bit = 0; bit < match->from.length; bit++)
        rule->source_mask[bit / 8] |= 0x80 >> bit % 8;
    rule->dscps = match->dscps;
    rule->protocol = match->protocol;
    rule->port_low = match->port_low;
    rule->port_high = match->port_high;
    rule->pseudowire = slot;
    rule->routed = routed;
}

static bool is_local(const struct wiring *wiring, const struct prefix *prefix)
{
    for (size_t i = 0; i < wiring->local_count; i++)
        if (prefix_covers(&wiring->local[i], prefix))
            return true;
    return false;
}

static bool applies_to(const struct match *match, const struct prefix *prefix)
{
    const u8 version = match_version(match);

    return (!version || version == prefix->address.version) &&
           (!match->to.address.version || prefix_covers(&match->to, prefix));
}

static bool compile_list(const struct wiring *wiring, const struct place *places,
                         const struct prefix *prefix, struct collection *rules,
                         struct rule_list *list, struct error *error)
{
    const size_t first = rules->count;

    for (size_t i = 0; i < wiring->config->match_count; i++) {
        const struct match *match = &wiring->config->matches[i];
        struct rule rule;

        if (!applies_to(match, prefix))
            continue;
        if (rules->count - first == MAX_RULES_PER_DESTINATION)
            return fail(error, "match: more than %d rules apply to %s", MAX_RULES_PER_DESTINATION,
                        prefix_text(prefix).text);
        if (rules->count == MAX_COMPILED_RULES)
            return fail(error, "match: the rules overlap in more than %u ways", MAX_COMPILED_RULES);
        make_rule(match, places[match->pseudowire].slot, wiring->routed[i], &rule);
        collection_add(rules, &rule, sizeof(rule));
    }
    list->key.prefix_length = DESTINATION_KEY_BITS + prefix->length;
    list->key.version = prefix->address.version;
    memcpy(list->key.address, prefix->address.octets, sizeof(list->key.address));
    list->destination.first_rule = first;
    list->destination.rule_count = rules->count - first;
    list->destination.local = is_local(wiring, prefix);
    return true;
}

bool rules_compile(const struct wiring *wiring, const struct place *places, struct ruleset *set,
                   struct error *error)
{
    const struct collection prefixes = list_prefixes(wiring);
    const struct prefix *prefix = prefixes.items;
    struct collection rules = {0};
    bool done = true;

    *set = (struct ruleset){.lists = calloc(prefixes.count + 1, sizeof(*set->lists))};
    for (size_t i = 0; set->lists && done && i < prefixes.count; i++)
        if (!i || compare_prefixes(&prefix[i - 1], &prefix[i]))
            done = compile_list(wiring, places, &prefix[i], &rules, &set->lists[set->list_count++],
                                error);
    set->rules = rules.items;
    set->rule_count = rules.count;
    free(prefixes.items);
    if (!set->lists || prefixes.short_of_memory || rules.short_of_memory)
        return fail_errno(error, ENOMEM, "cannot compile the match rules");
    return done;
}

void rules_free(struct ruleset *set)
{
    free(set->lists);
    free(set->rules);
    *set = (struct ruleset){0};
}

static u32 bank_in_use(const struct node *node)
{
    return node->rules_epoch & 1;
}

static struct rule *rule_at(const struct maps *maps, u32 index)
{
    return (struct rule *)maps->of[MAP_RULES].memory + index;
}

/* Never 0, which is what a bank that was never filled has. */
static u64 digest_of(const struct ruleset *set)
{
    const u64 lists = hash_octets(HASH_START, set->lists, set->list_count * sizeof(*set->lists));

    return hash_octets(lists, set->rules, set->rule_count * sizeof(*set->rules)) | 1;
}

bool rules_in_force(const struct maps *maps, const struct ruleset *set)
{
    const struct node *node = maps_node(maps);

    return node && node->banks[bank_in_use(node)].digest == digest_of(set);
}

/* Before the bank in use if there is room, and otherwise after it. */
static u32 first_idle_rule(const struct maps *maps, const struct ruleset *set)
{
    const struct node *node = maps_node(maps);
    const struct bank busy = node ? node->banks[bank_in_use(node)] : (struct bank){0};

    return set->rule_count <= busy.first_rule ? 0 : busy.first_rule + busy.rule_count;
}

u32 rules_map_size(const struct maps *maps, const struct ruleset *set)
{
    const u32 size = maps->of[MAP_RULES].entries;
    const u32 needed = first_idle_rule(maps, set) + set->rule_count;

    if (size && (needed <= size || rules_in_force(maps, set)))
        return size;
    return needed + 2 * set->rule_count + SPARE_RULES;
}

static bool empty_bank(int trie, u32 bank)
{
    struct collection doomed = {0};
    struct destination_key key;

    for (const void *last = NULL; !bpf_map_get_next_key(trie, last, &key); last = &key)
        if (key.bank == bank)
            collection_add(&doomed, &key, sizeof(key));
    for (size_t i = 0; i < doomed.count; i++)
        bpf_map_delete_elem(trie, (struct destination_key *)doomed.items + i);
    free(doomed.items);
    return !doomed.short_of_memory;
}

bool rules_stage(const struct maps *maps, const struct ruleset *set, struct error *error)
{
    struct node *node = maps_node(maps);
    const int trie = maps->of[MAP_DESTINATIONS].fd;
    const u32 bank = !bank_in_use(node);
    const u32 first = first_idle_rule(maps, set);

    if (node->banks[bank].digest)
        maps_wait_for_programs();
    if (!empty_bank(trie, bank))
        return fail_errno(error, ENOMEM, "cannot install the match rules");
    if (set->rule_count)
        memcpy(rule_at(maps, first), set->rules, set->rule_count * sizeof(*set->rules));
    for (size_t i = 0; i < set->list_count; i++) {
        struct rule_list list = set->lists[i];

        list.key.bank = bank;
        list.destination.first_rule += first;
        if (bpf_map_update_elem(trie, &list.key, &list.destination, BPF_ANY))
            return fail_errno(error, errno, "cannot install the match rules");
    }
    node->banks[bank] = (struct bank){first, set->rule_count, digest_of(set)};
    return true;
}

void rules_swap(const struct maps *maps)
{
    __atomic_add_fetch(&maps_node(maps)->rules_epoch, 1, __ATOMIC_RELEASE);
}
