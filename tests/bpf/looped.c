/* The programs as a codec: one pseudowire that matches everything, with one label both ways. */
#include <criterion/criterion.h>
#include <linux/bpf.h>

#include "edge.h"
#include "wire/bytes.h"

#define LABEL      100
#define CONTROL_AT (ETHERNET_HEADER_SIZE + MPLS_ENTRY_SIZE)
#define BODY_AT    (CONTROL_AT + HC_CONTROL_SIZE)

struct packet access_frame(const struct packet *ip)
{
    struct packet frame = addresses_inward();

    put16(frame.bytes + ETHERNET_TYPE_AT, ip->bytes[0] >> 4 == 6 ? ETHER_IPV6 : ETHER_IPV4);
    frame.size = ETHERNET_HEADER_SIZE;
    packet_append(&frame, ip->bytes, ip->size);
    return frame;
}

struct packet core_frame(const struct wire *wire)
{
    struct packet frame = addresses_inward();

    put16(frame.bytes + ETHERNET_TYPE_AT, ETHER_MPLS);
    put32(frame.bytes + ETHERNET_HEADER_SIZE, mpls_entry(LABEL, 0, true));
    put16(frame.bytes + CONTROL_AT, hc_control(wire->type, wire->body.size));
    frame.size = BODY_AT;
    packet_append(&frame, wire->body.bytes, wire->body.size);
    while (frame.size < ETHERNET_MIN_FRAME)
        packet_append(&frame, &(u8){0xee}, 1);
    return frame;
}

void read_core_frame(const u8 *frame, u32 size, struct wire *wire)
{
    const u16 control = get16(frame + CONTROL_AT);

    wire->type = hc_control_type(control);
    wire->body.size = 0;
    packet_append(&wire->body, frame + BODY_AT, hc_control_size(control, size - BODY_AT));
}

static void reset(struct codec *codec, const struct endpoint_settings *settings)
{
    struct match everything = {.protocol = ANY_PROTOCOL, .port_high = 0xffff, .dscps = ALL_DSCPS};
    const struct config config = {.pseudowire_count = 1, .matches = &everything, .match_count = 1};
    const struct pw pw = {
        .config = {.name = "looped",
                   .kind = settings->kind,
                   .limits = settings->local,
                   .options = settings->options},
        .in_label = LABEL,
        .out_label = LABEL,
        .remote = settings->remote,
        .control_word = true,
    };

    edge_install((struct edge *)codec, &config, &pw, PORT_ACCESS | PORT_CORE, settings->live);
}

static enum reason counted_reason(const struct passage *passage, enum direction direction)
{
    for (enum reason reason = 0; reason < REASON_COUNT; reason++)
        if (passage->counted[0].of[direction].reasons[reason] ||
            passage->counted[1].of[direction].reasons[reason])
            return reason;
    return REASON_NONE;
}

static enum reason compress(struct codec *codec, const struct packet *ip, u64 now_ms,
                            struct wire *out)
{
    const struct packet frame = access_frame(ip);
    struct passage passage;

    edge_run((struct edge *)codec, &frame, now_ms, &passage);

    const enum reason reason = counted_reason(&passage, TOWARDS_CORE);

    if (passage.verdict != (reason ? XDP_PASS : XDP_REDIRECT))
        cr_assert_fail("verdict %u towards the core, with reason %u", passage.verdict, reason);
    if (!reason)
        read_core_frame(passage.frame.bytes, passage.frame.size, out);
    else if (!packet_equals(&frame, passage.frame.bytes, passage.frame.size))
        cr_assert_fail("a frame was passed with reason %u, but had been changed", reason);
    return reason;
}

static enum reason decompress(struct codec *codec, const struct wire *wire, u64 now_ms,
                              struct restoration *out)
{
    const struct packet frame = core_frame(wire);
    struct passage passage;
    struct wire feedback;

    edge_run((struct edge *)codec, &frame, now_ms, &passage);
    out->ip.size = out->feedback.size = 0;
    if (passage.verdict == XDP_PASS)
        packet_append(&out->ip, passage.frame.bytes + ETHERNET_HEADER_SIZE,
                      passage.frame.size - ETHERNET_HEADER_SIZE);
    if (passage.verdict == XDP_REDIRECT) {
        read_core_frame(passage.frame.bytes, passage.frame.size, &feedback);
        out->feedback = feedback.body;
    }
    return counted_reason(&passage, FROM_CORE);
}

struct codec looped_codec(void)
{
    return (struct codec){reset, compress, decompress};
}
