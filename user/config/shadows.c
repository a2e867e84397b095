/*
 * A rule is a box in the space of packets. The space is cut in two along the edge of a rule chosen
 * at random, as quicksort would cut it, and each half keeps the rules that touch it, in order. The
 * first of those is reached, and none that follows one which fills the half is reached there.
 *
 * One axis serves for both ports: some packet has the same number in each, so a range is taken
 * only if every number in it is.
 */
#include "config/shadows.h"

#include <stdint.h>
#include <stdlib.h>

#include "base/hash.h"

#define NO_PORTS       65536 /* the place on that axis of a packet that shows none */
#define TESTS_PER_RULE 1024
#define LEAST_TESTS    (1 << 20)
#define MAX_DEPTH      256
#define NO_SHADOW      UINT32_MAX

enum {
    TO,
    FROM,
    PORT,
    RANGES
};
enum {
    PROTOCOLS,
    DSCPS,
    SETS
};

struct box {
    struct {
        u32 low;
        u32 end; /* one past the last */
    } ranges[RANGES];
    u64 sets[SETS];
};

struct search {
    struct box *boxes;
    struct shadow *shadows;
    s64 tests_left;
};

u8 match_protocols(const struct match *match)
{
    switch (match->protocol) {
    case IPPROTO_UDP:
        return PACKETS_UDP;
    case IPPROTO_TCP:
        return PACKETS_TCP;
    case IPPROTO_ESP:
        return PACKETS_ESP;
    default:
        return match_has_ports(match) ? PACKETS_UDP | PACKETS_TCP : PACKETS_ALL;
    }
}

static bool overlap(const struct box *a, const struct box *b)
{
    for (size_t i = 0; i < RANGES; i++)
        if (a->ranges[i].low >= b->ranges[i].end || b->ranges[i].low >= a->ranges[i].end)
            return false;
    return a->sets[PROTOCOLS] & b->sets[PROTOCOLS] && a->sets[DSCPS] & b->sets[DSCPS];
}

/* Cuts a region along an edge of a box that overlaps it. Returns false if the box fills it. */
static bool cut(const struct box *region, const struct box *box, struct box halves[2])
{
    halves[0] = halves[1] = *region;
    for (size_t i = 0; i < RANGES; i++) {
        const u32 low = box->ranges[i].low;
        const u32 edge = low > region->ranges[i].low ? low : box->ranges[i].end;

        if (edge < region->ranges[i].end) {
            halves[0].ranges[i].end = halves[1].ranges[i].low = edge;
            return true;
        }
    }
    for (size_t i = 0; i < SETS; i++) {
        if (region->sets[i] & ~box->sets[i]) {
            halves[0].sets[i] &= ~box->sets[i];
            halves[1].sets[i] &= box->sets[i];
            return true;
        }
    }
    return false;
}

static bool is_in_doubt(const struct search *search, const struct box *region, u32 rule)
{
    const struct shadow *const shadow = &search->shadows[rule];

    return !shadow->reached &&
           shadow->protocols & region->sets[PROTOCOLS] & search->boxes[rule].sets[PROTOCOLS];
}

/* Copies those of `rules` that matter in the region. The last of them is one that is in doubt. */
static size_t narrow(struct search *search, const struct box *region, const u32 *rules,
                     size_t count, u32 *kept)
{
    u32 filler = NO_SHADOW;
    size_t length = 0;

    for (const u32 *rule = rules; rule < rules + count; rule++) {
        struct shadow *const shadow = &search->shadows[*rule];
        struct box halves[2];

        if (!overlap(region, &search->boxes[*rule]))
            continue;
        if (filler == NO_SHADOW) {
            kept[length++] = *rule;
            filler = cut(region, &search->boxes[*rule], halves) ? NO_SHADOW : *rule;
        } else if (shadow->by == NO_SHADOW) {
            shadow->by = filler;
        } else {
            shadow->by_several |= shadow->by != filler;
        }
    }
    if (length && is_in_doubt(search, region, kept[0]))
        search->shadows[kept[0]].reached = true;
    while (length && !is_in_doubt(search, region, kept[length - 1]))
        length--;
    return length;
}

static void explore(struct search *search, const struct box *region, const u32 *rules, size_t count,
                    unsigned depth)
{
    u32 *const kept =
        search->tests_left > 0 && depth < MAX_DEPTH ? calloc(count, sizeof(u32)) : NULL;

    if (!kept) {
        for (size_t i = 0; i < count; i++)
            search->shadows[rules[i]].reached |= overlap(region, &search->boxes[rules[i]]);
        return;
    }
    search->tests_left -= count;

    const size_t length = narrow(search, region, rules, count, kept);

    /* The first rule is never in doubt, and only the last can fill the region. */
    if (length > 1) {
        const u64 chance = hash_octets(HASH_START, region, sizeof(*region)) >> 16;
        struct box halves[2];

        if (!cut(region, &search->boxes[kept[chance % length]], halves))
            cut(region, &search->boxes[kept[0]], halves);
        explore(search, &halves[0], kept, length, depth + 1);
        explore(search, &halves[1], kept, length, depth + 1);
    }
    free(kept);
}

/* Where a prefix begins or ends. Addresses count only by their order, so each gets its rank. */
struct edge {
    struct address address;
    u32 *rank;
};

static int compare_edges(const void *a, const void *b)
{
    return memcmp(a, b, sizeof(struct address));
}

/* The first address past the prefix. Past the last of all, the carry goes into the version. */
static struct address end_of(struct prefix prefix)
{
    for (unsigned bit = prefix.length; bit--;) {
        prefix.address.octets[bit / 8] ^= 0x80 >> bit % 8;
        if (prefix.address.octets[bit / 8] & 0x80 >> bit % 8)
            return prefix.address;
    }
    prefix.address.version++;
    return prefix.address;
}

/* Makes the box of a rule for one IP version, but for the ranks of the four edges that it adds. */
static void make_box(const struct match *match, u8 version, struct box *box, struct edge *edges)
{
    const struct prefix prefixes[] = {[TO] = prefix_in_version(&match->to, version),
                                      [FROM] = prefix_in_version(&match->from, version)};

    for (size_t i = 0; i < ARRAY_SIZE(prefixes); i++) {
        *edges++ = (struct edge){prefixes[i].address, &box->ranges[i].low};
        *edges++ = (struct edge){end_of(prefixes[i]), &box->ranges[i].end};
    }
    box->ranges[PORT].low = match->port_low;
    box->ranges[PORT].end = (match_has_ports(match) ? match->port_high : NO_PORTS) + 1;
    box->sets[PROTOCOLS] = match_protocols(match);
    box->sets[DSCPS] = match->dscps;
}

/* Returns the highest rank. */
static u32 rank_edges(struct edge *edges, size_t count)
{
    u32 rank = 0;

    qsort(edges, count, sizeof(*edges), compare_edges);
    for (size_t i = 0; i < count; i++) {
        rank += i && compare_edges(&edges[i - 1], &edges[i]);
        *edges[i].rank = rank;
    }
    return rank;
}

/* `rules` has room for `count`, and `edges` for four times as many. */
static void search_version(struct search *search, const struct match *matches, size_t count,
                           u8 version, u32 *rules, struct edge *edges)
{
    size_t length = 0;

    for (size_t i = 0; i < count; i++) {
        if (match_has_version(&matches[i], version)) {
            make_box(&matches[i], version, &search->boxes[i], &edges[4 * length]);
            rules[length++] = i;
        }
    }
    if (!length)
        return;

    const u32 end = rank_edges(edges, 4 * length);
    const struct box all = {{[TO] = {0, end}, [FROM] = {0, end}, [PORT] = {0, NO_PORTS + 1}},
                            {[PROTOCOLS] = PACKETS_ALL, [DSCPS] = ALL_DSCPS}};

    search->tests_left = LEAST_TESTS + TESTS_PER_RULE * length;
    explore(search, &all, rules, length, 0);
}

void find_shadows(const struct match *matches, size_t count, struct shadow *shadows)
{
    struct search search = {.boxes = calloc(count + 1, sizeof(struct box)), .shadows = shadows};
    u32 *const rules = calloc(count + 1, sizeof(*rules));
    struct edge *const edges = calloc(4 * count + 1, sizeof(*edges));
    const bool ready = search.boxes && rules && edges;

    for (size_t i = 0; i < count; i++)
        shadows[i] = (struct shadow){shadows[i].protocols, .reached = !ready, .by = NO_SHADOW};
    for (u8 version = 4; ready && version <= 6; version += 2)
        search_version(&search, matches, count, version, rules, edges);
    free(search.boxes);
    free(rules);
    free(edges);
}
