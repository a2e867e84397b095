/* Two CPUs drive one context at once. Whatever the order in which they get it, all is restored. */
#include <bpf/bpf.h>
#include <criterion/criterion.h>
#include <pthread.h>

#include "edge.h"
#include "support/call.h"
#include "wire/bytes.h"
#include "wire/compressed.h"

#define RACERS         2
#define PACKETS_EACH   4000
#define FEEDBACK_EVERY 50
#define LONGEST_FRAME  128

struct outcome {
    u32 verdict;
    u32 finished; /* how many packets, of both racers, had been run before this one ended */
    u32 size;
    u8 frame[LONGEST_FRAME];
};

struct racer {
    struct race *race;
    u32 number;
    u32 checked; /* how many of its outcomes */
    struct outcome outcomes[PACKETS_EACH];
};

struct race {
    int program;
    void (*take_turn)(const struct racer *racer, u32 turn, struct outcome *outcome);
    pthread_barrier_t start;
    u32 finished;
    u32 sequence; /* the link sequence that is due, as the outcomes are checked */
    struct racer racers[RACERS];
};

/*
 * Only the call's even packets are sent. One that turned back by 15 would make the compressor skip
 * a link sequence number, and then the order in which the two got the context could not be told.
 */
static struct packet packet_of(const struct racer *racer, u32 turn)
{
    return call_packet(&(struct call){.ip_id = IP_ID_IRREGULAR},
                       2 * (RACERS * turn + racer->number));
}

static void run_frame(const struct race *race, const struct packet *frame, struct outcome *outcome)
{
    LIBBPF_OPTS(bpf_test_run_opts, test, .data_in = frame->bytes, .data_size_in = frame->size,
                .data_out = outcome->frame, .data_size_out = sizeof(outcome->frame));

    outcome->verdict = bpf_prog_test_run_opts(race->program, &test) ? XDP_ABORTED : test.retval;
    outcome->size = test.data_size_out;
}

static void *run_racer(void *argument)
{
    struct racer *racer = argument;
    struct race *race = racer->race;

    pthread_barrier_wait(&race->start);
    for (u32 turn = 0; turn < PACKETS_EACH; turn++) {
        race->take_turn(racer, turn, &racer->outcomes[turn]);
        racer->outcomes[turn].finished = __atomic_fetch_add(&race->finished, 1, __ATOMIC_SEQ_CST);
    }
    return NULL;
}

static pthread_t start_on_own_cpu(struct racer *racer)
{
    cpu_set_t allowed;
    cpu_set_t own;
    pthread_attr_t attributes;
    pthread_t thread;
    u32 cpu = 0;

    cr_assert_eq(sched_getaffinity(0, sizeof(allowed), &allowed), 0);
    cr_assert_geq(CPU_COUNT(&allowed), RACERS, "a race needs %d CPUs", RACERS);
    for (u32 to_skip = racer->number; !CPU_ISSET(cpu, &allowed) || to_skip--;)
        cpu++;
    CPU_ZERO(&own);
    CPU_SET(cpu, &own);
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof(own), &own);
    cr_assert_eq(pthread_create(&thread, &attributes, run_racer, racer), 0);
    pthread_attr_destroy(&attributes);
    return thread;
}

static struct race *run_race(const struct edge *edge,
                             void (*take_turn)(const struct racer *, u32, struct outcome *))
{
    struct race *race = calloc(1, sizeof(*race));
    pthread_t threads[RACERS];

    if (!race)
        abort();
    race->program = edge_program(edge);
    race->take_turn = take_turn;
    pthread_barrier_init(&race->start, NULL, RACERS);
    for (u32 i = 0; i < RACERS; i++) {
        race->racers[i].race = race;
        race->racers[i].number = i;
        threads[i] = start_on_own_cpu(&race->racers[i]);
    }
    for (u32 i = 0; i < RACERS; i++)
        pthread_join(threads[i], NULL);
    pthread_barrier_destroy(&race->start);
    return race;
}

static struct endpoint_settings default_settings(enum pw_kind kind)
{
    return (struct endpoint_settings){kind, hc_default_options(kind), hc_default_limits(kind),
                                      hc_default_limits(kind), .live = true};
}

static void compress_and_ask_for_repair(const struct racer *racer, u32 turn,
                                        struct outcome *outcome)
{
    if (turn % FEEDBACK_EVERY == FEEDBACK_EVERY - 1) {
        const struct wire request = {
            HC_CONTEXT_STATE,
            {5, {STATE_SHORT_CIDS, 1, 0, STATE_INVALID | racer->number, turn & GENERATION}}};
        const struct packet frame = core_frame(&request);

        run_frame(racer->race, &frame, outcome);
    }

    const struct packet ip = packet_of(racer, turn);
    const struct packet frame = access_frame(&ip);

    run_frame(racer->race, &frame, outcome);
}

/* The racer's next packet that was compressed, if it has the link sequence that is due. */
static const struct outcome *next_in_sequence(struct racer *racer)
{
    struct wire wire;

    while (racer->checked < PACKETS_EACH && racer->outcomes[racer->checked].verdict == XDP_PASS)
        racer->checked++;
    if (racer->checked == PACKETS_EACH)
        return NULL;

    const struct outcome *outcome = &racer->outcomes[racer->checked];

    read_core_frame(outcome->frame, outcome->size, &wire);

    const u32 at = wire.type == HC_FULL_HEADER ? 25 : wire.type == HC_COMPRESSED_NON_TCP ? 2 : 1;

    return wire.body.bytes[at] % 16 == racer->race->sequence % 16 ? outcome : NULL;
}

/* If both fit, one of them came 16 packets later, and so also ended later. */
static struct racer *holder_of_sequence(struct race *race)
{
    const struct outcome *first = next_in_sequence(&race->racers[0]);
    const struct outcome *second = next_in_sequence(&race->racers[1]);

    if (!first && !second)
        return NULL;
    return &race->racers[!first || (second && second->finished < first->finished)];
}

/* Returns the packet's type. */
static enum hc_packet_type restore_next(struct codec *codec, struct racer *racer)
{
    const struct outcome *outcome = &racer->outcomes[racer->checked];
    const struct packet sent = packet_of(racer, racer->checked);
    struct restoration restored;
    struct wire wire;

    read_core_frame(outcome->frame, outcome->size, &wire);
    racer->race->sequence++;
    racer->checked++;
    if (codec->decompress(codec, &wire, 0, &restored) ||
        !packet_equals(&sent, restored.ip.bytes, restored.ip.size))
        cr_assert_fail("packet %u of CPU %u was not restored", racer->checked - 1, racer->number);
    return wire.type;
}

/* Those that found the context busy were passed, and each was counted. */
static void expect_rest_counted(struct edge *edge, u32 carried, enum direction direction,
                                enum reason reason)
{
    struct passage since;

    edge_run(edge, &(struct packet){.size = ETHERNET_MIN_FRAME}, 0, &since);
    cr_expect_gt(carried, 0);
    cr_expect_eq(carried + since.counted[1].of[direction].reasons[reason], RACERS * PACKETS_EACH,
                 "%u were carried, and the rest were not all counted", carried);
}

void race_compressors(struct edge *edge)
{
    const struct endpoint_settings settings = default_settings(PW_ECRTP);
    struct host_codec far_end = host_codec();
    u32 carried = 0;
    u32 full_headers = 0;

    edge->codec.reset(&edge->codec, &settings);
    far_end.codec.reset(&far_end.codec, &settings);

    struct race *race = run_race(edge, compress_and_ask_for_repair);

    for (struct racer *racer; (racer = holder_of_sequence(race)); carried++)
        full_headers += restore_next(&far_end.codec, racer) == HC_FULL_HEADER;
    expect_rest_counted(edge, carried, TOWARDS_CORE, REASON_CONTEXT_BUSY);
    cr_expect_gt(full_headers, settings.options.loss_burst + 1U, "no request was answered");
    host_codec_close(&far_end);
    free(race);
}

#define FIRST_GENERATION 0x32 /* drawn from the flow's addresses and ports */

/* COMPRESSED_NON_TCP may arrive in any order: CID 0, the generation, the ID and the checksum. */
static void decompress(const struct racer *racer, u32 turn, struct outcome *outcome)
{
    const struct packet ip = packet_of(racer, turn);
    struct wire wire = {HC_COMPRESSED_NON_TCP,
                        {4, {0, FIRST_GENERATION, ip.bytes[4], ip.bytes[5]}}};

    packet_append(&wire.body, ip.bytes + 26, ip.size - 26);

    const struct packet frame = core_frame(&wire);

    run_frame(racer->race, &frame, outcome);
}

static u32 count_delivered(const struct racer *racer)
{
    u32 delivered = 0;

    for (u32 turn = 0; turn < PACKETS_EACH; turn++) {
        const struct outcome *outcome = &racer->outcomes[turn];
        const struct packet sent = packet_of(racer, turn);

        if (outcome->verdict != XDP_PASS)
            continue;
        if (!packet_equals(&sent, outcome->frame + ETHERNET_HEADER_SIZE,
                           outcome->size - ETHERNET_HEADER_SIZE))
            cr_assert_fail("packet %u of CPU %u was delivered wrong", turn, racer->number);
        delivered++;
    }
    return delivered;
}

void race_decompressors(struct edge *edge)
{
    const struct endpoint_settings settings = default_settings(PW_IPHC);
    const struct packet first = packet_of(&(struct racer){0}, 0);
    struct restoration restored;
    struct wire full_header;

    edge->codec.reset(&edge->codec, &settings);
    cr_assert_eq(edge->codec.compress(&edge->codec, &first, 0, &full_header), REASON_NONE);
    cr_assert_eq(edge->codec.decompress(&edge->codec, &full_header, 0, &restored), REASON_NONE);

    struct race *race = run_race(edge, decompress);

    expect_rest_counted(edge, count_delivered(&race->racers[0]) + count_delivered(&race->racers[1]),
                        FROM_CORE, REASON_OVERLOAD);
    free(race);
}
