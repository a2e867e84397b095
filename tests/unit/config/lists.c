/* Lists and ranges, as people and other tools spell them. */
#include "base/text.h"
#include "samples.h"

static struct config *with_rules(const char *rules)
{
    char text[1024] = NODE PW("a", "iphc") LABELS;

    text_append(text, sizeof(text), "match = %s\n", rules);
    return accepted(text);
}

#define OR "\nmatch = "

Test(lists, each_spelling_means_the_plain_rules_beside_it)
{
    static const char *const rows[][2] = {
        {"udp dscp ef, af41", "udp dscp 34,46"},
        {"dscp ef ,af41, udp", "udp dscp 34,46"},
        {"dscp EF af41 port 5", "port 5 dscp 34,46"},
        {"dscp { ef, af41 } tcp", "tcp dscp 34,46"},
        {"dscp 0x2e,0X22,", "dscp 34,46"},
        {"dscp be, 8 - 10", "dscp 0,8,9,10"},
        {"udp, to 203.0.113.0/24, port 5", "udp to 203.0.113.0/24 port 5"},
        {"port 10000 - 20000", "port 10000-20000"},
        {"port 10000\xe2\x80\x93"
         "20000",
         "port 10000-20000"},
        {"udp port 5060, 10000-20000", "udp port 5060" OR "udp port 10000-20000"},
        {"udp,tcp port {1,2}", "udp port 1" OR "tcp port 1" OR "udp port 2" OR "tcp port 2"},
        {"to 203.0.113.0/24, 2001:db8::/32 any", "to 203.0.113.0/24" OR "to 2001:db8::/32"},
        {"to 203.0.113.1, 2001:db8::1 from 2001:db8::2, 198.51.100.2",
         "to 2001:db8::1 from 2001:db8::2" OR "to 203.0.113.1 from 198.51.100.2"},
        {"to any udp", "udp"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        struct config *const got = with_rules(rows[i][0]);
        struct config *const wanted = with_rules(rows[i][1]);

        cr_assert_eq(got->match_count, wanted->match_count, "%s", rows[i][0]);
        cr_expect_arr_eq(got->matches, wanted->matches, got->match_count * sizeof(struct match),
                         "%s", rows[i][0]);
        config_free(got);
        config_free(wanted);
    }
}

Test(lists, what_could_mean_two_things_is_refused)
{
    static const char *const rows[][2] = {
        {"port 10000 20000", "a comma in a list, a dash in a range"},
        {"port 10,000-20,000", "no comma within a number"},
        {"to 203.0.113.0 255.255.255.0", "a comma in a list"},
        {"port 1 port 2", "one port in a rule"},
        {"dscp af41-af43", "a DSCP"},
        {"dscp 0xb8", "a DSCP"},
        {"dscp ef; af41", "a DSCP"},
        {"dscp ,", "a value after \"dscp\""},
        {"udp, esp port 500", "no \"port\" with esp"},
        {"to 203.0.113.1, 2001:db8::1 from 198.51.100.2", "\"to\" and \"from\" of one"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        char text[512] = VALID "match = ";
        char error[128] = "f:11: match: expected ";

        text_append(text, sizeof(text), "%s", rows[i][0]);
        text_append(error, sizeof(error), "%s", rows[i][1]);
        expect_rejected(text, strlen(text), error);
    }
}

Test(lists, their_length_and_their_product_are_limited)
{
    static const char *const clauses[] = {" to ", " from ", " port "};
    char text[4096] = VALID "match =";

    for (size_t i = 0; i < ARRAY_SIZE(clauses); i++) {
        text_append(text, sizeof(text), "%s", clauses[i]);
        for (int item = 1; item <= 64; item++)
            text_append(text, sizeof(text), "%s%d,", i < 2 ? "192.0.2." : "", item);
    }
    expect_rejected(text, strlen(text), "f:11: match: expected at most 16384 rules");
    text_append(text, sizeof(text), "65");
    expect_rejected(text, strlen(text), "f:11: match: expected at most 64 items");
}

Test(lists, a_range_in_the_node_may_have_blanks)
{
    struct config *const config =
        accepted(NODE "label-range = 100 - 199\ndecompress-cpus = 0 - 2, 5");

    cr_expect(config->node.label_range.first == 100 && config->node.label_range.last == 199);
    cr_expect_eq(config->node.decompress_cpu_count, 4);
    config_free(config);
}
