#include "datapath/table/placement.h"

#include <criterion/criterion.h>
#include <stdio.h>
#include <string.h>

#include "datapath/state/contexts.h"
#include "support/random.h"

#define MOST 40

static struct pw make_pw(u32 number, enum pw_kind kind, u32 contexts)
{
    struct pw_config config = {.kind = kind,
                               .in_label = 1000 + number,
                               .out_label = 2000 + number,
                               .limits = hc_default_limits(kind),
                               .options = hc_default_options(kind)};

    snprintf(config.name, sizeof(config.name), "pw%u", number);
    config.limits.contexts = contexts;
    return pw_from_config(&config);
}

/* The records in ordinary memory, and the sizes of the rest. */
struct site {
    struct pw_record records[2 * MOST + 1];
    struct maps maps;
    struct place places[MOST];
    struct map_sizes sizes;
};

static void start(struct site *site)
{
    *site = (struct site){.maps = maps_none()};
    site->maps.of[MAP_RECORDS].memory = site->records;
    site->maps.of[MAP_RECORDS].entries = ARRAY_SIZE(site->records);
}

static void place(struct site *site, const struct pw *pws, size_t count)
{
    struct error error;

    cr_assert(placement_make(&site->maps, pws, count, site->places, &site->sizes, &error), "%s",
              error.text);
    memset(site->records, 0, sizeof(site->records));
    for (size_t i = 0; i < count; i++) {
        struct pw_record *record = &site->records[site->places[i].slot];

        cr_assert(site->places[i].slot && !record->slot, "each has a slot of its own");
        *record = (struct pw_record){.slot = site->places[i].slot, .pw = pws[i]};
        memcpy(record->slices, site->places[i].slices, sizeof(record->slices));
    }
    for (enum map_id id = 0; id < MAP_COUNT; id++)
        site->maps.of[id].entries = site->sizes.of[id];
}

Test(placement, a_change_costs_only_the_direction_that_it_touches)
{
    static struct site site;
    struct pw pw = make_pw(1, PW_ECRTP, 256);
    const bool *keeps = site.places[0].keeps;

    start(&site);
    place(&site, &pw, 1);
    pw.config.options.idle_timeout++;
    pw.config.exp = 5;
    pw.config.tunnel_label_count = 1;
    pw.down.reason = PW_DOWN_REMOTE_FAULT;
    place(&site, &pw, 1);
    cr_expect(keeps[TOWARDS_CORE] && keeps[FROM_CORE]);
    pw.out_label++;
    place(&site, &pw, 1);
    cr_expect(!keeps[TOWARDS_CORE] && keeps[FROM_CORE]);
    pw.config.options.loss_burst++;
    place(&site, &pw, 1);
    cr_expect(!keeps[TOWARDS_CORE] && keeps[FROM_CORE]);
    pw.in_label++;
    place(&site, &pw, 1);
    cr_expect(keeps[TOWARDS_CORE] && !keeps[FROM_CORE]);
    pw.config.kind = PW_CRTP;
    place(&site, &pw, 1);
    cr_expect(!keeps[TOWARDS_CORE] && !keeps[FROM_CORE] && !site.places[0].is_new);
}

Test(placement, room_is_kept_for_signalled_pseudowires_and_a_peer_cannot_take_it_all)
{
    static struct site site;
    struct pw_config config = make_pw(1, PW_ECRTP, 10000).config;

    config.pw_id = 7;

    struct pw pw = pw_from_config(&config);

    start(&site);
    place(&site, &pw, 1);
    cr_expect_eq(site.places[0].slices[TOWARDS_CORE].count, 0);
    cr_expect_geq(site.sizes.of[MAP_COMPRESSORS], 10000);
    pw.out_label = 16;
    pw.remote = hc_widest_limits(PW_ECRTP);
    place(&site, &pw, 1);
    cr_expect_eq(site.places[0].slices[TOWARDS_CORE].count, 10000);
    pw.config.limits.contexts = 0;
    place(&site, &pw, 1);
    cr_expect_eq(site.places[0].slices[TOWARDS_CORE].count, CONTEXTS_A_PEER_MAY_ASK);
}

Test(placement, too_many_contexts_are_refused_before_any_map_is_made)
{
    static struct pw pws[64];
    static struct place places[ARRAY_SIZE(pws)];
    const struct maps none = maps_none();
    struct map_sizes sizes;
    struct error error;

    for (u32 i = 0; i < ARRAY_SIZE(pws); i++)
        pws[i] = make_pw(i, PW_CRTP, 65536);
    cr_expect(placement_make(&none, pws, 63, places, &sizes, &error));
    cr_assert_not(placement_make(&none, pws, 64, places, &sizes, &error));
    cr_expect_str_eq(error.text,
                     "the pseudowires need 4194304 contexts in all, and the limit is 4177919");
}

static bool overlap(struct slice a, struct slice b)
{
    return a.first < b.first + b.count && b.first < a.first + a.count;
}

static void expect_disjoint(const struct site *site, const struct pw *pws, size_t count)
{
    for (size_t a = 0; a < DIRECTIONS * count; a++) {
        const enum map_id id = context_map(pws[a / 2].config.kind, a % 2);
        const struct slice slice = site->places[a / 2].slices[a % 2];

        cr_assert_leq(slice.first + slice.count,
                      id == MAP_SUMMARIES ? site->sizes.of[id] : site->sizes.contexts[a % 2]);
        for (size_t b = 0; b < a; b++)
            if (context_map(pws[b / 2].config.kind, b % 2) == id &&
                overlap(slice, site->places[b / 2].slices[b % 2]))
                cr_assert_fail("slices %zu and %zu overlap", a, b);
    }
}

Test(placement, through_any_reloads_slices_stay_apart_and_untouched_ones_stay_put)
{
    static const enum pw_kind kinds[] = {PW_CRTP, PW_ECRTP, PW_IPHC, PW_ROHC, PW_ETHERNET};
    static struct site site;
    static struct pw pws[MOST];
    struct place before[MOST];
    u64 seed = 1;

    start(&site);
    for (u32 i = 0; i < MOST; i++)
        pws[i] = make_pw(i, PW_CRTP, 16);
    place(&site, pws, MOST);
    for (u32 round = 0; round < 300; round++) {
        const u32 changed = random_below(&seed, MOST);

        memcpy(before, site.places, sizeof(before));
        pws[changed] =
            make_pw(changed + MOST * random_below(&seed, 2),
                    kinds[random_below(&seed, ARRAY_SIZE(kinds))], random_below(&seed, 2000));
        place(&site, pws, MOST);
        expect_disjoint(&site, pws, MOST);
        for (u32 i = 0; i < MOST; i++)
            if (i != changed &&
                (site.places[i].slot != before[i].slot || !site.places[i].keeps[TOWARDS_CORE] ||
                 !site.places[i].keeps[FROM_CORE] ||
                 memcmp(site.places[i].slices, before[i].slices, sizeof(before[i].slices)) != 0))
                cr_assert_fail("round %u moved pseudowire %u", round, i);
    }
}
