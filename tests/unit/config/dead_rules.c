/* Rules that can never put a packet on their pseudowire. */
#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "config/shadows.h"
#include "samples.h"
#include "support/random.h"

/* A static pseudowire whose own lines start at 10. */
#define STATIC(type)    NODE PW("a", type) LABELS
#define SIGNALLED(type) NODE PW("a", type) "pw-id = 1\n\n"
#define M               "\nmatch = "
#define RULES           STATIC("iphc") "match = "
#define NEVER           ": match: never applies, for "

Test(dead_rules, each_is_named_with_its_cause)
{
    static const char *const rows[][2] = {
        {RULES "udp" M "udp dscp ef", "f:11" NEVER "line 10 takes its packets first"},
        {RULES "udp dscp ef" M "udp", NULL},
        {RULES "to 203.0.113.0/25" M "to 203.0.113.128/25" M "to 203.0.113.0/24",
         "f:12" NEVER "line 10 and others take its packets first"},
        {RULES "to 0.0.0.0/0" M "udp", NULL},
        {RULES "to 0.0.0.0/0" M "from ::/0" M "udp",
         "f:12" NEVER "line 10 and others take its packets first"},
        {RULES "udp, tcp" M "port 5060", "f:11" NEVER "line 10 and others take its packets first"},
        {RULES "port 5060" M "udp port 5060, 5061",
         "f:11: match: part of it never applies, for line 10 takes its packets first"},
        {STATIC("crtp") "match = udp" M "any", "f:11" NEVER "line 10 takes its packets first"},
        {STATIC("crtp") "match = esp", "f:10" NEVER "type = crtp carries only udp"},
        {SIGNALLED("ecrtp") "match = tcp", "f:10" NEVER "type = ecrtp carries only udp"},
        {RULES "tcp\ntcp-contexts = 0",
         "f:10" NEVER "the value of tcp-contexts rules out its protocol"},
        {RULES "udp\ncontexts = 0", "f:10" NEVER "the value of contexts rules out its protocol"},
        {SIGNALLED("iphc") "match = tcp\ntcp-contexts = 0", NULL},
        {STATIC("rohc") "match = tcp\nrohc-profiles = rtp esp",
         "f:10" NEVER "the value of rohc-profiles rules out its protocol"},
        {STATIC("rohc") "match = esp\nrohc-profiles = ip", NULL},
        {RULES "to 239.1.0.0/16", "f:10" NEVER "packets to 239.1.0.0/16 are left to the kernel"},
        {RULES "from fe80::/64", "f:10" NEVER "packets from fe80::/64 are left to the kernel"},
        {RULES "to 192.0.2.1", "f:10" NEVER "192.0.2.1 is this node's router-id"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
        expect_warning(rows[i][0], rows[i][1]);
}

/* Few enough values on each axis that every kind of packet can be tried. */
enum {
    ADDRESS_BITS = 2,
    PORTS = 4, /* 0 to 2, and all the higher ones */
    DSCPS = 3,
    MOST_RULES = 24,
};

struct packet {
    struct address to, from;
    u16 protocol;
    int ports[2]; /* -1 in a fragment, and in a protocol that has none */
    u8 dscp;
};

static struct prefix random_prefix(u64 *seed, u8 version)
{
    const struct address address = {version, {random_below(seed, 256)}};

    return random_chance(seed, 3) ? (struct prefix){0}
                                  : prefix_of(&address, random_below(seed, ADDRESS_BITS + 1));
}

static struct match random_match(u64 *seed)
{
    const u8 version = RANDOM_AMONG(seed, 4, 6);
    struct match match = {.port_high = 65535, .dscps = ALL_DSCPS};

    match.protocol = RANDOM_AMONG(seed, IPPROTO_UDP, IPPROTO_TCP, IPPROTO_ESP, ANY_PROTOCOL);
    match.to = random_prefix(seed, version);
    match.from = random_prefix(seed, version);
    if (match.protocol != IPPROTO_ESP && random_chance(seed, 2)) {
        match.port_low = random_below(seed, PORTS - 1);
        match.port_high = match.port_low + random_below(seed, PORTS - 1 - match.port_low);
    }
    if (random_chance(seed, 2))
        match.dscps = 1 + random_below(seed, 3);
    return match;
}

static bool fits(const struct match *match, const struct packet *packet)
{
    bool ports = !match_has_ports(match);

    for (size_t i = 0; i < 2; i++)
        ports |= packet->ports[i] >= match->port_low && packet->ports[i] <= match->port_high;
    return ports && match->dscps >> packet->dscp & 1 &&
           (match->protocol == ANY_PROTOCOL || match->protocol == packet->protocol) &&
           (!match->to.address.version || prefix_contains(&match->to, &packet->to)) &&
           (!match->from.address.version || prefix_contains(&match->from, &packet->from));
}

static u32 take(u32 *number, u32 base)
{
    const u32 digit = *number % base;

    *number /= base;
    return digit;
}

/* Returns false once `number` is past the last packet. */
static bool make_packet(u32 number, struct packet *packet, u8 *kind)
{
    static const u16 protocols[] = {IPPROTO_UDP, IPPROTO_TCP, IPPROTO_ESP, IPPROTO_ICMP};
    const u32 protocol = take(&number, ARRAY_SIZE(protocols));
    const u8 version = 4 + 2 * take(&number, 2);

    *kind = 1 << protocol;
    packet->protocol = protocols[protocol];
    packet->to =
        (struct address){version, {take(&number, 1 << ADDRESS_BITS) << (8 - ADDRESS_BITS)}};
    packet->from =
        (struct address){version, {take(&number, 1 << ADDRESS_BITS) << (8 - ADDRESS_BITS)}};
    packet->dscp = take(&number, DSCPS);
    packet->ports[0] = (int)take(&number, PORTS + 1) - 1;
    packet->ports[1] = take(&number, PORTS);
    if (packet->ports[0] < 0 || protocol > 1)
        packet->ports[0] = packet->ports[1] = -1;
    return !number;
}

Test(dead_rules, a_rule_is_reached_if_and_only_if_some_packet_reaches_it)
{
    u64 seed = 1;
    size_t dead = 0;

    for (int round = 0; round < 200; round++) {
        const size_t count = 1 + random_below(&seed, MOST_RULES);
        struct match matches[MOST_RULES];
        struct shadow shadows[MOST_RULES];
        bool reached[MOST_RULES] = {false};
        struct packet packet;
        u8 kind;

        for (size_t i = 0; i < count; i++) {
            matches[i] = random_match(&seed);
            shadows[i].protocols = RANDOM_AMONG(&seed, PACKETS_UDP, PACKETS_ALL, PACKETS_ALL);
        }
        for (u32 number = 0; make_packet(number, &packet, &kind); number++) {
            size_t i = 0;

            while (i < count && !fits(&matches[i], &packet))
                i++;
            if (i < count && shadows[i].protocols & kind)
                reached[i] = true;
        }
        find_shadows(matches, count, shadows);
        for (size_t i = 0; i < count; i++) {
            cr_assert_eq(shadows[i].reached, reached[i], "round %d, rule %zu", round, i);
            if (!reached[i] && shadows[i].protocols & match_protocols(&matches[i])) {
                cr_assert_lt(shadows[i].by, i);
                dead++;
            }
        }
    }
    cr_expect_gt(dead, 500);
}

/* The search gives up after a fixed amount of work for each rule, and then finds nothing. */
Test(dead_rules, one_is_found_among_as_many_rules_as_a_file_may_hold)
{
    for (int shape = 0; shape < 4; shape++) {
        char *text;
        size_t size;
        FILE *const file = open_memstream(&text, &size);

        fputs(STATIC("iphc"), file);
        for (int i = 1; i < MAX_MATCHES; i++) {
            if (shape == 0 || (shape == 3 && i > 30))
                fprintf(file, "match = udp to 2001:db8:%x::/48\n", i);
            else if (shape == 1)
                fprintf(file, "match = udp to 2001:db8:%x::/48 from 2001:db8::%x\n", i % 5, i);
            else
                fprintf(file, "match = udp %s port %d\n", shape == 3 ? "" : "dscp ef", i);
        }
        fputs("match = udp to 2001:db8:1::/64 from 2001:db8::1 port 1 dscp ef\n", file);
        fclose(file);
        expect_warning(text, "f:16393" NEVER "line 10 takes its packets first");
        free(text);
    }
}

Test(dead_rules, those_beyond_the_first_are_counted)
{
    char text[2048] = STATIC("crtp");

    for (int i = 0; i < MAX_WARNINGS + 7; i++)
        text_append(text, sizeof(text), "match = tcp\n");

    struct config *const config = accepted(text);

    cr_assert_eq(config->warning_count, MAX_WARNINGS + 1);
    cr_expect_str_eq(config->warnings[MAX_WARNINGS].text, "f: and 7 more");
    config_free(config);
}
