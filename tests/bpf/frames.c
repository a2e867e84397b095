/*
 * The verbs of the files in cases/. IN and OUT are frames from their EtherType on, spelt as in
 * unit/codec/spelling.h. OUT is left out if the frame is dropped, or passed as it came. RESULT is
 * the verdict, and every counter that rises: `tx1 full_header 60>60` says that the first pseudowire
 * sent a FULL_HEADER, and that 60 octets became 60. `rx0` is the node's own, from the core.
 *
 *     edge PORT | KEYS | KEYS...        the port's flags, or `reloaded`, and the pseudowires
 *     frame CHANGES | IN | RESULT | OUT  a frame made from the flow's next packet
 *     again | IN | RESULT | OUT          another, made from the same packet
 *     stray CHANGES | IN | RESULT        a frame for another Ethernet address
 *     make STATE                         puts the first pseudowire in a state that takes time or
 * luck
 */
#include <linux/bpf.h>

#include "base/names.h"
#include "base/text.h"
#include "datapath/state/contexts.h"
#include "edge.h"
#include "unit/codec/script.h"
#include "unit/codec/spelling.h"
#include "unit/codec/words.h"

static u16 port_flags_named(const char *words)
{
    return !!strstr(words, "access") * PORT_ACCESS | !!strstr(words, "core") * PORT_CORE |
           !!strstr(words, "routes") * PORT_ROUTES |
           !!strstr(words, "native") * PORT_FINISHES_OFFLOAD |
           !!strstr(words, "generic") * PORT_PASSES_OFFLOAD;
}

static bool run_edge(struct script *script, const struct row *row, struct error *error)
{
    struct config *config = config_of_row(row, error);
    struct pw pws[EDGE_SLOTS - 1];

    if (!config)
        return false;
    for (size_t i = 0; i < config->pseudowire_count; i++)
        pws[i] = pw_from_config(&config->pseudowires[i]);
    if (strstr(row->columns[0], "reloaded"))
        edge_apply(script->subject, config, pws);
    else
        edge_install(script->subject, config, pws, port_flags_named(row->columns[0]), true);
    config_free(config);
    return true;
}

static struct printable describe_counters(const struct direction_counters *counted)
{
    struct printable out = {""};

    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        for (u64 i = 0; i < counted->reasons[reason]; i++)
            text_append(out.text, sizeof(out.text), " %s", reason_name(reason));
    for (enum hc_packet_type type = 0; type < HC_PACKET_TYPE_COUNT; type++)
        for (u64 i = 0; i < counted->packets[type]; i++)
            text_append(out.text, sizeof(out.text), " %s", packet_type_name(type));
    if (counted->plain_octets || counted->compressed_octets)
        text_append(out.text, sizeof(out.text), " %llu>%llu", counted->plain_octets,
                    counted->compressed_octets);
    for (u64 i = 0; i < counted->repairs; i++)
        text_append(out.text, sizeof(out.text), " repair");
    return out;
}

static struct printable describe(const struct edge *edge, const struct passage *passage)
{
    static const char *const verdicts[] = {[XDP_ABORTED] = "abort",
                                           [XDP_DROP] = "drop",
                                           [XDP_PASS] = "pass",
                                           [XDP_TX] = "bounce",
                                           [XDP_REDIRECT] = "send"};
    struct printable out = printable(verdicts[passage->verdict]);

    for (u32 slot = 0; slot < edge->slots_in_use; slot++) {
        for (enum direction direction = 0; direction < DIRECTIONS; direction++) {
            const struct printable risen = describe_counters(&passage->counted[slot].of[direction]);

            if (*risen.text)
                text_append(out.text, sizeof(out.text), " %s%u%s",
                            direction == TOWARDS_CORE ? "tx" : "rx", slot, risen.text);
        }
    }
    return out;
}

static bool acts_as_router(const struct edge *edge)
{
    const struct port *ports = testrun_maps(edge->run)->of[MAP_PORTS].memory;

    return ports[TESTRUN_IFINDEX].flags & PORT_ROUTES;
}

/* What a router sends on is spelt from the packet with its TTL lowered. */
static bool expect_frame(const struct script *script, const char *text,
                         const struct passage *passage, struct error *error)
{
    const bool sent = passage->verdict == XDP_REDIRECT;
    struct packet expected = sent ? addresses_outward() : addresses_inward();
    struct sample sample = script->sample;

    if (sent && acts_as_router(script->subject))
        packet_forward(&sample.ip, 1);
    return spell(text, &sample, &expected, error) &&
           expect_octets("the frame", &expected, passage->frame.bytes, passage->frame.size, error);
}

static bool offer(struct script *script, const struct row *row, struct packet *frame,
                  struct error *error)
{
    struct passage passage;

    if (!spell(row->columns[1], &script->sample, frame, error))
        return false;
    edge_run(script->subject, frame, script->now_ms, &passage);

    const struct printable result = describe(script->subject, &passage);

    if (strcmp(result.text, row->columns[2]) != 0)
        return fail(error, "expected \"%s\", found \"%s\"", row->columns[2], result.text);
    if (*row->columns[3])
        return expect_frame(script, row->columns[3], &passage, error);
    return passage.verdict == XDP_DROP ||
           expect_octets("the frame", frame, passage.frame.bytes, passage.frame.size, error);
}

static bool run_again(struct script *script, const struct row *row, struct error *error)
{
    struct packet frame = addresses_inward();

    return offer(script, row, &frame, error);
}

static bool run_frame(struct script *script, const struct row *row, struct error *error)
{
    return script_next_packet(script, row->columns[0], error) && run_again(script, row, error);
}

static bool run_stray(struct script *script, const struct row *row, struct error *error)
{
    struct packet frame = addresses_outward();

    return script_next_packet(script, row->columns[0], error) && offer(script, row, &frame, error);
}

/* Every kind of context begins with its lock. */
static void set_lock(void *entries, u32 first, u32 count, void *held)
{
    (void)first;
    (void)count;
    ((struct lock *)entries)->held = *(const bool *)held;
}

static bool set_locks_of_cid_0(const struct maps *maps, bool held)
{
    const struct slice *slices = maps_record(maps, 1)->slices;

    return contexts_visit(maps, MAP_COMPRESSORS, (struct slice){slices[TOWARDS_CORE].first, 1},
                          set_lock, &held) &&
           contexts_visit(maps, MAP_DECOMPRESSORS, (struct slice){slices[FROM_CORE].first, 1},
                          set_lock, &held);
}

static bool run_make(struct script *script, const struct row *row, struct error *error)
{
    const struct edge *edge = script->subject;
    const struct maps *maps = testrun_maps(edge->run);
    const char *state = row->columns[0] + strspn(row->columns[0], " ");
    const u64 now_ms = edge->case_began_ms + script->now_ms;

    if (strcmp(state, "just started") == 0)
        maps_pseudowire(maps, 1)->compress.started = now_ms;
    else if (strcmp(state, "a lease of 50 ms") == 0)
        maps_pseudowire(maps, 1)->up_until = now_ms + 50;
    else if (strcmp(state, "CID 0 busy") == 0 || strcmp(state, "CID 0 free") == 0)
        return set_locks_of_cid_0(maps, strstr(state, "busy")) || fail(error, "no contexts");
    else
        return fail(error, "no such state: %s", state);
    return true;
}

void run_frame_cases(struct edge *edge)
{
    static const struct verb verbs[] = {{"edge", run_edge},   {"frame", run_frame},
                                        {"again", run_again}, {"stray", run_stray},
                                        {"make", run_make},   {0}};

    scripts_run("tests/bpf/cases/*.txt", verbs, edge);
}
