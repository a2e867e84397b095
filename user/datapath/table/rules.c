#include "datapath/table/rules.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/collection.h"
#include "base/hash.h"

#define SPARE_RULES 256

/* Where an entry of the trie is needed: for a rule's `to`, or for an address of this machine. */
struct target {
    struct prefix prefix;
    u32 match; /* an index, or LOCAL_TARGET */
};

#define LOCAL_TARGET UINT32_MAX

/* A prefix whose list has been made, and which passes it on to the longer ones inside it. */
struct ancestor {
    struct prefix prefix;
    struct destination destination;
};

struct compiler {
    const struct wiring *wiring;
    struct collection matches;      /* for each compiled rule, the index of its match as a u32 */
    struct ancestor ancestors[129]; /* from /0 to /128 at the most, the shortest first */
    size_t depth;
};

static int compare_prefixes(const struct prefix *a, const struct prefix *b)
{
    return memcmp(a, b, sizeof(*a));
}

/* By address and then length, so a prefix comes just before all those that it covers. */
static int compare_targets(const void *left, const void *right)
{
    const struct target *a = left, *b = right;

    return compare_prefixes(&a->prefix, &b->prefix)
               ?: (a->match > b->match) - (a->match < b->match);
}

static struct collection list_targets(const struct wiring *wiring)
{
    struct collection targets = {0};

    for (size_t i = 0; i < wiring->local_count; i++)
        collection_add(&targets, &(struct target){wiring->local[i], LOCAL_TARGET},
                       sizeof(struct target));
    for (size_t i = 0; i < wiring->config->match_count; i++) {
        const struct match *match = &wiring->config->matches[i];

        for (u8 version = 4; version <= 6; version += 2) {
            const struct target target = {prefix_in_version(&match->to, version), i};

            if (match_has_version(match, version))
                collection_add(&targets, &target, sizeof(target));
        }
    }
    if (targets.count)
        qsort(targets.items, targets.count, sizeof(struct target), compare_targets);
    return targets;
}

static void make_rule(const struct match *match, u16 slot, bool routed, struct rule *rule)
{
    memset(rule, 0, sizeof(*rule));
    memcpy(rule->source, match->from.address.octets, sizeof(rule->source));
    memset(rule->source_mask, 0xff, match->from.length / 8);
    if (match->from.length % 8)
        rule->source_mask[match->from.length / 8] = 0xff00 >> match->from.length % 8;
    rule->dscps = match->dscps;
    rule->protocol = match->protocol;
    rule->port_low = match->port_low;
    rule->port_high = match->port_high;
    rule->pseudowire = slot;
    rule->routed = routed;
    memcpy(rule->sample, prefix_sample(&match->to).octets, sizeof(rule->sample));
}

/* The list of the longest prefix so far that covers this one; an empty list if none does. */
static struct destination inherit(struct compiler *compiler, const struct prefix *prefix)
{
    for (; compiler->depth; compiler->depth--)
        if (prefix_covers(&compiler->ancestors[compiler->depth - 1].prefix, prefix))
            return compiler->ancestors[compiler->depth - 1].destination;
    return (struct destination){0};
}

/* Both are in the order of the file, and so is the list that they make. */
static void merge(struct collection *matches, struct destination inherited,
                  const struct target *own, const struct target *end)
{
    while (!matches->short_of_memory && (inherited.rule_count || own < end)) {
        u32 match =
            inherited.rule_count ? ((u32 *)matches->items)[inherited.first_rule] : UINT32_MAX;

        if (own < end && own->match < match) {
            match = own++->match;
        } else {
            inherited.first_rule++;
            inherited.rule_count--;
        }
        collection_add(matches, &match, sizeof(match));
    }
}

/* The targets from `own` to `end` are all those of one prefix. */
static bool compile_list(struct compiler *compiler, const struct target *own,
                         const struct target *end, struct rule_list *list, struct error *error)
{
    const struct prefix *prefix = &own->prefix;
    const struct destination inherited = inherit(compiler, prefix);
    const bool local = inherited.local || end[-1].match == LOCAL_TARGET;

    while (end > own && end[-1].match == LOCAL_TARGET)
        end--;

    const size_t count = inherited.rule_count + (end - own);

    if (count > MAX_RULES_PER_DESTINATION)
        return fail(error, "match: more than %d rules apply to %s", MAX_RULES_PER_DESTINATION,
                    prefix_text(prefix).text);
    if (compiler->matches.count + count > MAX_COMPILED_RULES)
        return fail(error, "match: the rules overlap in more than %u ways", MAX_COMPILED_RULES);
    list->key.prefix_length = DESTINATION_KEY_BITS + prefix->length;
    list->key.version = prefix->address.version;
    memcpy(list->key.address, prefix->address.octets, sizeof(list->key.address));
    list->destination.first_rule = compiler->matches.count;
    list->destination.rule_count = count;
    list->destination.local = local;
    compiler->ancestors[compiler->depth++] = (struct ancestor){*prefix, list->destination};
    merge(&compiler->matches, inherited, own, end);
    return true;
}

static bool compile_lists(struct compiler *compiler, const struct collection *targets,
                          struct ruleset *set, struct error *error)
{
    const struct target *target = targets->items;

    for (size_t first = 0, end = 0; first < targets->count; first = end) {
        while (end < targets->count &&
               !compare_prefixes(&target[first].prefix, &target[end].prefix))
            end++;
        if (!compile_list(compiler, &target[first], &target[end], &set->lists[set->list_count++],
                          error))
            return false;
    }
    return true;
}

static bool make_rules(const struct compiler *compiler, const struct place *places,
                       struct ruleset *set)
{
    const struct wiring *wiring = compiler->wiring;
    const u32 *indices = compiler->matches.items;

    set->rules = calloc(compiler->matches.count + 1, sizeof(*set->rules));
    for (; set->rules && set->rule_count < compiler->matches.count; set->rule_count++) {
        const u32 index = indices[set->rule_count];
        const struct match *match = &wiring->config->matches[index];

        make_rule(match, places[match->pseudowire].slot, wiring->routed[index],
                  &set->rules[set->rule_count]);
    }
    return set->rules;
}

bool rules_compile(const struct wiring *wiring, const struct place *places, struct ruleset *set,
                   struct error *error)
{
    const struct collection targets = list_targets(wiring);
    struct compiler compiler = {.wiring = wiring};

    *set = (struct ruleset){.lists = calloc(targets.count + 1, sizeof(*set->lists))};

    bool done = !set->lists || compile_lists(&compiler, &targets, set, error);

    if (done && (!set->lists || targets.short_of_memory || compiler.matches.short_of_memory ||
                 !make_rules(&compiler, places, set)))
        done = fail_errno(error, ENOMEM, "cannot compile the match rules");
    free(targets.items);
    free(compiler.matches.items);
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
