/*
 * The verbs of the files in cases/. WIRE is a packet type and its header, as spelling.h has it; the
 * packet's data follows unsaid. FATE is left out if the packet is to be restored exactly. Otherwise
 * it is a reason, and the CONTEXT_STATE packet that goes back, if one does.
 *
 *     link [live] | KEYS           the pseudowire
 *     send CHANGES | WIRE | FATE   the compressor writes this, and the decompressor gets it
 *     lose CHANGES | WIRE          the same, but it never arrives
 *     skip CHANGES                 the same, whatever the compressor writes
 *     late PLACES  |      | FATE   what was written that many packets ago arrives now
 *     pass CHANGES | REASON        the compressor leaves the packet alone
 *     take CHANGES | WIRE | FATE   the decompressor gets this from some other compressor
 *     bare         | WIRE | FATE   it gets just these octets, with no data
 */
#include <stdio.h>

#include "base/names.h"
#include "codec.h"
#include "script.h"
#include "spelling.h"
#include "words.h"

#define HISTORY 20

static const char *const type_names[] = {
    [HC_ROHC_SMALL_CIDS] = "ROHC",
    [HC_ROHC_LARGE_CIDS] = "ROHC_LARGE",
    [HC_FULL_HEADER] = "FH",
    [HC_COMPRESSED_TCP] = "CT",
    [HC_COMPRESSED_TCP_NODELTA] = "NODELTA",
    [HC_COMPRESSED_NON_TCP] = "CN",
    [HC_COMPRESSED_RTP_8] = "CR",
    [HC_COMPRESSED_RTP_16] = "CR16",
    [HC_COMPRESSED_UDP_8] = "CU",
    [HC_COMPRESSED_UDP_16] = "CU16",
    [HC_CONTEXT_STATE] = "CS",
    [HC_PACKET_TYPE_COUNT] = "UNASSIGNED",
};

static bool spell_bare(const char *text, const struct sample *sample, struct wire *wire,
                       struct error *error)
{
    struct word name = {""};

    take_word(&text, &name);
    wire->body.size = 0;
    for (wire->type = 0; wire->type < ARRAY_SIZE(type_names); wire->type++)
        if (is_word(&name, type_names[wire->type]))
            return spell(text, sample, &wire->body, error);
    return fail(error, "no such packet type: %s", name.text);
}

/* A FULL_HEADER is given by the words that replace its length fields. */
static bool spell_wire(const char *text, const struct sample *sample, struct wire *wire,
                       struct error *error)
{
    char whole[512];

    if (strncmp(text, "FH ", 3) != 0) {
        snprintf(whole, sizeof(whole), "%s DATA", text);
    } else {
        snprintf(whole, sizeof(whole), "FH FULL%s", text + 2);
        for (char *space; (space = strchr(whole + 3, ' '));)
            *space = ':';
    }
    return spell_bare(whole, sample, wire, error);
}

static bool expect_reason(const char *name, enum reason found, struct error *error)
{
    enum reason expected;

    return reason_named(name, &expected, error) &&
           (found == expected ||
            fail(error, "expected the reason %s, found %s", name, reason_name(found)));
}

static bool arrive(struct script *script, const struct wire *wire, const char *fate,
                   struct error *error)
{
    struct codec *codec = script->subject;
    struct restoration result;
    struct word reason = {"none"};
    struct packet ip = {0};
    struct packet feedback = {0};

    take_word(&fate, &reason);
    return spell(is_word(&reason, "none") ? "IP" : "", &script->sample, &ip, error) &&
           spell(fate, &script->sample, &feedback, error) &&
           expect_reason(reason.text, codec->decompress(codec, wire, script->now_ms, &result),
                         error) &&
           expect_octets("the restored packet", &ip, result.ip.bytes, result.ip.size, error) &&
           expect_octets("the feedback", &feedback, result.feedback.bytes, result.feedback.size,
                         error);
}

static bool next_wire(struct script *script, const struct row *row, struct wire *wire,
                      struct error *error)
{
    return script_next_packet(script, row->columns[0], error) &&
           spell_wire(row->columns[1], &script->sample, wire, error);
}

/* What the compressor wrote lately. */
static struct {
    struct {
        struct wire wire;
        struct sample sample;
    } of[HISTORY];
    u32 latest;
} history;

static void remember(const struct script *script, const struct wire *wire)
{
    history.latest = (history.latest + 1) % HISTORY;
    history.of[history.latest].wire = *wire;
    history.of[history.latest].sample = script->sample;
}

static bool depart(struct script *script, const struct wire *expected, struct error *error)
{
    struct codec *codec = script->subject;
    struct wire found;

    if (!expect_reason("none", codec->compress(codec, &script->sample.ip, script->now_ms, &found),
                       error))
        return false;
    remember(script, &found);
    if (!expected)
        return true;
    return expect_octets(type_names[found.type], &expected->body, found.body.bytes, found.body.size,
                         error) &&
           (found.type == expected->type ||
            fail(error, "expected %s, found %s", type_names[expected->type],
                 type_names[found.type]));
}

static bool run_link(struct script *script, const struct row *row, struct error *error)
{
    struct codec *codec = script->subject;
    struct config *config = config_of_row(row, error);

    if (!config)
        return false;

    const struct pw_config *pw = config->pseudowires;

    codec->reset(codec, &(struct endpoint_settings){pw->kind, pw->options, pw->limits, pw->limits,
                                                    .live = strstr(row->columns[0], "live")});
    config_free(config);
    return true;
}

static bool run_send(struct script *script, const struct row *row, struct error *error)
{
    struct wire wire;

    return next_wire(script, row, &wire, error) && depart(script, &wire, error) &&
           arrive(script, &wire, row->columns[2], error);
}

static bool run_lose(struct script *script, const struct row *row, struct error *error)
{
    struct wire wire;

    return next_wire(script, row, &wire, error) && depart(script, &wire, error);
}

static bool run_skip(struct script *script, const struct row *row, struct error *error)
{
    return script_next_packet(script, row->columns[0], error) && depart(script, NULL, error);
}

static bool run_late(struct script *script, const struct row *row, struct error *error)
{
    const u32 places = number_of(row->columns[0]);
    const u32 at = (history.latest + HISTORY - places) % HISTORY;

    if (places >= HISTORY)
        return fail(error, "only %d packets are kept", HISTORY);
    script->sample = history.of[at].sample;
    return arrive(script, &history.of[at].wire, row->columns[2], error);
}

static bool run_pass(struct script *script, const struct row *row, struct error *error)
{
    struct codec *codec = script->subject;
    struct wire wire;

    return script_next_packet(script, row->columns[0], error) &&
           expect_reason(row->columns[1],
                         codec->compress(codec, &script->sample.ip, script->now_ms, &wire), error);
}

static bool run_take(struct script *script, const struct row *row, struct error *error)
{
    struct wire wire;

    return next_wire(script, row, &wire, error) && arrive(script, &wire, row->columns[2], error);
}

static bool run_bare(struct script *script, const struct row *row, struct error *error)
{
    struct wire wire;

    return spell_bare(row->columns[1], &script->sample, &wire, error) &&
           arrive(script, &wire, row->columns[2], error);
}

void run_codec_cases(struct codec *codec)
{
    static const struct verb verbs[] = {{"link", run_link}, {"send", run_send}, {"lose", run_lose},
                                        {"skip", run_skip}, {"late", run_late}, {"pass", run_pass},
                                        {"take", run_take}, {"bare", run_bare}, {0}};

    scripts_run("tests/unit/codec/cases/*.txt", verbs, codec);
}
