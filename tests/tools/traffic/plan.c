#include "tools/traffic/plan.h"

#include <err.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_PACKETS = 50000000
};

enum kind {
    FLAG,
    TEXT,
    ADDRESS,
    U8,
    U16,
    U32,
    WORD
};

#define FIELD(name) offsetof(struct plan, name)

/* A WORD's help lists its values in the order of their enum. */
static const struct setting {
    const char *name;
    enum kind kind;
    size_t offset;
    const char *help;
} settings[] = {
    {"flows", U32, FIELD(flows), "calls at once (1)"},
    {"packets", U32, FIELD(packets), "in each call (100); SIGTERM ends the calls sooner"},
    {"interval", U32, FIELD(interval_us), "microseconds between a call's packets (1000)"},
    {"linger", U32, FIELD(linger_ms), "milliseconds to wait for missing packets (5000)"},
    {"source", ADDRESS, FIELD(call.ip.source), "address"},
    {"destination", ADDRESS, FIELD(call.ip.destination), "address"},
    {"source-port", U16, FIELD(call.udp.source_port), "of the first call (10000)"},
    {"port", U16, FIELD(call.udp.destination_port), "the destination port (20000)"},
    {"tos", U8, FIELD(call.ip.tos), "the whole octet, DSCP and ECN"},
    {"ttl", U8, FIELD(call.ip.ttl), "or hop limit (64)"},
    {"dont-fragment", FLAG, FIELD(call.ip.dont_fragment), "set the IPv4 flag"},
    {"ip-id", WORD, FIELD(call.ip_id), "steady constant irregular random"},
    {"checksum", WORD, FIELD(call.udp.checksum), "valid zero wrong unfinished"},
    {"silence", FLAG, FIELD(call.silence), "pause about every 40 packets"},
    {"dtmf", FLAG, FIELD(call.dtmf), "press a key every 120 packets"},
    {"payload", U32, FIELD(call.payload_size), "octets after the RTP header (20)"},
    {"payload-extra", U32, FIELD(call.payload_extra), "up to this many more in every third packet"},
    {"seed", U32, FIELD(call.seed), "another SSRC, other payloads"},
    {"socket", FLAG, FIELD(socket), "use UDP sockets, not raw frames; compares UDP data only"},
    {"segments", U32, FIELD(segments), "with --socket or --tap: packets in each GSO packet"},
    {"tap", FLAG, FIELD(tap), "be the guest behind the tap --from-device, with offloads on"},
    {"tap-buffer", U32, FIELD(tap_buffer), "limit the tap's buffer, which makes its XDP generic"},
    {"migrate", U32, FIELD(migrate), "move to the other of two CPUs after so many packets"},
    {"two-cpus", FLAG, FIELD(two_cpus), "send each call from two CPUs at once"},
    {"hops", U32, FIELD(hops), "routers on the way (2)"},
    {"plain-hops", U32, FIELD(plain_hops),
     "or up to this many, for a packet outside the pseudowire"},
    {"from-device", TEXT, FIELD(from_device), "where raw frames leave (eth0)"},
    {"to-device", TEXT, FIELD(to_device), "where they arrive (eth0)"},
    {"gateway", TEXT, FIELD(gateway), "the Ethernet address that they are sent to"},
    {"latency", FLAG, FIELD(latency), "also report the median and 99th percentile"},
    {"progress", TEXT, FIELD(progress), "a file in which to keep the count of intact packets"},
};

static _Noreturn void usage(void)
{
    fprintf(stderr, "usage: traffic call|rate [OPTION]... FROM-NAMESPACE TO-NAMESPACE\n");
    for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
        fprintf(stderr, "  --%-14s %s\n", settings[i].name, settings[i].help);
    exit(2);
}

static u32 parse_number(const struct setting *setting, const char *text, u32 limit)
{
    char *end;
    const unsigned long value = strtoul(text, &end, 0);

    if (end == text || *end || value > limit)
        errx(2, "--%s takes a number up to %u", setting->name, limit);
    return value;
}

static u32 parse_word(const struct setting *setting, const char *text)
{
    const char *word = setting->help;

    for (u32 position = 0; *word; position++) {
        const size_t length = strcspn(word, " ");

        if (length == strlen(text) && strncmp(word, text, length) == 0)
            return position;
        word += length + (word[length] == ' ');
    }
    errx(2, "--%s takes one of: %s", setting->name, setting->help);
}

static void apply(struct plan *plan, const struct setting *setting, const char *text)
{
    void *field = (char *)plan + setting->offset;

    switch (setting->kind) {
    case FLAG:
        *(bool *)field = true;
        break;
    case TEXT:
        *(const char **)field = text;
        break;
    case ADDRESS:
        *(struct ip_address *)field = ip_address(text);
        break;
    case U8:
        *(u8 *)field = parse_number(setting, text, 0xff);
        break;
    case U16:
        *(u16 *)field = parse_number(setting, text, 0xffff);
        break;
    case U32:
        *(u32 *)field = parse_number(setting, text, 0xffffffff);
        break;
    case WORD:
        *(u32 *)field = parse_word(setting, text);
        break;
    }
}

static void validate(const struct plan *plan)
{
    if (!plan->flows || !plan->packets || (u64)plan->flows * plan->packets > MAX_PACKETS)
        errx(2, "the calls must have from 1 to %d packets in all", MAX_PACKETS);
    if (!plan->call.ip.source.version || !plan->call.ip.destination.version)
        errx(2, "--source and --destination are required");
    if (!plan->socket && !plan->gateway)
        errx(2, "raw frames need --gateway");
    if (plan->socket && plan->flows > 512)
        errx(2, "--socket allows at most 512 flows");
    if (plan->segments != 1 &&
        (!(plan->socket || plan->tap) || plan->flows > 1 || plan->call.dtmf || !plan->segments ||
         plan->packets % plan->segments))
        errx(2, "--segments needs --socket or --tap, one flow, no DTMF, and must divide --packets");
}

struct plan plan_from_arguments(int argc, char **argv)
{
    struct option options[ARRAY_SIZE(settings) + 1] = {0};
    struct plan plan = {
        .from_device = "eth0",
        .to_device = "eth0",
        .flows = 1,
        .packets = 100,
        .interval_us = 1000,
        .linger_ms = 5000,
        .hops = 2,
        .segments = 1,
    };

    for (size_t i = 0; i < ARRAY_SIZE(settings); i++)
        options[i] = (struct option){settings[i].name, settings[i].kind != FLAG, NULL, 0};
    for (int which, found; (found = getopt_long(argc, argv, "", options, &which)) != -1;) {
        if (found)
            usage();
        apply(&plan, &settings[which], optarg);
    }
    if (argc - optind != 2)
        usage();
    plan.from = argv[optind];
    plan.to = argv[optind + 1];
    validate(&plan);
    return plan;
}
