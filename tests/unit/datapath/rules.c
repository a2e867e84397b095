#include "datapath/table/rules.h"

#include <criterion/criterion.h>
#include <string.h>

#include "base/text.h"
#include "support/random.h"

static const char file[] = "[node]\nrouter-id = 192.0.2.1\naccess = lan0\ncore = wan0\n"
                           "[pseudowire wide]\ntype = crtp\npeer = 192.0.2.2\npw-id = 1\n"
                           "match = udp to 203.0.113.0/24 from 198.51.100.0/25\n"
                           "[pseudowire narrow]\ntype = crtp\npeer = 192.0.2.2\npw-id = 2\n"
                           "match = udp to 203.0.113.128/25\n"
                           "match = udp to 2001:db8:2::/48\n"
                           "[pseudowire rest]\ntype = iphc\npeer = 192.0.2.2\npw-id = 3\n"
                           "match = any dscp 46\n";

/* Each list as "PREFIX: SLOT SLOT; ". */
static void describe(const struct ruleset *set, char *text, size_t room)
{
    for (const struct rule_list *list = set->lists; list < set->lists + set->list_count; list++) {
        const struct prefix prefix = {
            address_from(list->key.address, list->key.version == 4 ? 4 : 16),
            list->key.prefix_length - DESTINATION_KEY_BITS};

        text_append(text, room, "%s%s:", prefix_text(&prefix).text,
                    list->destination.local ? " local" : "");
        for (u32 i = 0; i < list->destination.rule_count; i++)
            text_append(text, room, " %u", set->rules[list->destination.first_rule + i].pseudowire);
        text_append(text, room, "; ");
    }
}

Test(rules, each_prefix_lists_every_rule_that_covers_it_in_the_order_of_the_file)
{
    const struct place places[] = {{.slot = 7}, {.slot = 8}, {.slot = 9}};
    struct prefix local = {.address = {4, {203, 0, 113, 1}}, .length = 32};
    bool routed[4] = {false};
    struct error error;
    struct config *config = config_parse("file", file, strlen(file), &error);
    const struct wiring wiring = {
        .config = config, .routed = routed, .local = &local, .local_count = 1};
    struct ruleset set;
    char text[512] = "";

    cr_assert(config && rules_compile(&wiring, places, &set, &error), "%s", error.text);
    describe(&set, text, sizeof(text));
    cr_expect_str_eq(text, "0.0.0.0/0: 9; 203.0.113.0/24: 7 9; 203.0.113.1/32 local: 7 9; "
                           "203.0.113.128/25: 7 8 9; ::/0: 9; 2001:db8:2::/48: 8 9; ");
    cr_expect_arr_eq(set.rules[1].source, ((u8[16]){198, 51, 100}), 16);
    cr_expect_arr_eq(set.rules[1].source_mask, ((u8[16]){255, 255, 255, 128}), 16);
    rules_free(&set);
    config_free(config);
}

/* Few bits vary, so that prefixes often repeat and nest. */
static struct prefix random_prefix(u64 *seed)
{
    const struct address address = {RANDOM_AMONG(seed, 4, 6), {random_below(seed, 256)}};

    return prefix_of(&address, random_below(seed, 6));
}

static void expect_list(const struct wiring *wiring, const struct ruleset *set,
                        const struct rule_list *list)
{
    const struct prefix prefix = {address_from(list->key.address, list->key.version == 4 ? 4 : 16),
                                  list->key.prefix_length - DESTINATION_KEY_BITS};
    u32 count = 0;
    bool local = false;

    for (size_t i = 0; i < wiring->config->match_count; i++) {
        const struct match *match = &wiring->config->matches[i];

        if (match->to.address.version && !prefix_covers(&match->to, &prefix))
            continue;
        cr_assert_lt(count, list->destination.rule_count);
        cr_assert_eq(set->rules[list->destination.first_rule + count++].port_low, i);
    }
    for (size_t i = 0; i < wiring->local_count; i++)
        local |= prefix_covers(&wiring->local[i], &prefix);
    cr_assert(count == list->destination.rule_count && local == list->destination.local);
}

Test(rules, so_it_is_for_random_prefixes)
{
    for (u64 round = 0; round < 200; round++) {
        u64 seed = round;
        struct match matches[40] = {0};
        bool routed[ARRAY_SIZE(matches)] = {false};
        struct prefix local[] = {random_prefix(&seed), random_prefix(&seed)};
        const struct config config = {.matches = matches, .match_count = ARRAY_SIZE(matches)};
        const struct wiring wiring = {
            .config = &config, .routed = routed, .local = local, .local_count = ARRAY_SIZE(local)};
        struct ruleset set;
        struct error error;

        for (size_t i = 0; i < ARRAY_SIZE(matches); i++) {
            matches[i].port_low = i;
            if (!random_chance(&seed, 10))
                matches[i].to = random_prefix(&seed);
        }
        cr_assert(rules_compile(&wiring, &(struct place){.slot = 1}, &set, &error));
        cr_assert_gt(set.list_count, 10);
        for (size_t i = 0; i < set.list_count; i++)
            expect_list(&wiring, &set, &set.lists[i]);
        rules_free(&set);
    }
}

Test(rules, more_rules_than_a_packet_may_be_tried_against_are_refused)
{
    static struct match matches[MAX_RULES_PER_DESTINATION + 1];
    static bool routed[ARRAY_SIZE(matches)];
    const struct config config = {.matches = matches, .match_count = ARRAY_SIZE(matches)};
    struct ruleset set;
    struct error error;

    cr_assert_not(rules_compile(&(struct wiring){.config = &config, .routed = routed},
                                &(struct place){.slot = 1}, &set, &error));
    cr_expect_str_eq(error.text, "match: more than 4096 rules apply to 0.0.0.0/0");
    rules_free(&set);
}
