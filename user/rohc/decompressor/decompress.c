/* The decompressor's framework: padding, feedback, segments and CIDs (RFC 5795 section 5.2.3). */
#include "rohc/channel.h"

INLINE bool next_is(const struct reader *reader, u8 type, u8 mask)
{
    return unread(reader) && (*reader->at & mask) == type;
}

static void skip_padding(struct reader *reader)
{
    while (next_is(reader, ROHC_PADDING, 0xff))
        reader->at++;
}

static void hear_feedback(struct rohc *rohc, struct reader *reader, bool large_cids, u64 now_ns)
{
    struct flow_table *const flows = &rohc->flows;
    struct feedback feedback;

    if (rohc_feedback_read(reader, large_cids, &feedback) && feedback.cid < flows->ever_used &&
        flows->encoders[feedback.cid].in_use) {
        rohc_encoder_hear(&flows->encoders[feedback.cid], &feedback, rohc->options.reorder_depth,
                          now_ns);
        rohc->tally.repairs_heard += feedback.type != FEEDBACK_ACK;
    }
}

/* With REASON_NONE, the reader is left at a header. */
static enum reason unwrap(struct rohc *rohc, struct reader *reader, bool large_cids, u64 now_ns)
{
    bool feedback = false;

    skip_padding(reader);
    while (next_is(reader, ROHC_FEEDBACK, 0xf8) && !reader->failed) {
        hear_feedback(rohc, reader, large_cids, now_ns);
        feedback = true;
    }
    /* To RFC 3095 section 5.2.6 and RFC 4815 section 2.2, one here is the Add-CID for CID 0. */
    if (!reader->failed)
        skip_padding(reader);
    if (reader->failed || !unread(reader))
        return feedback && !reader->failed ? REASON_FEEDBACK : REASON_MALFORMED;
    if (next_is(reader, ROHC_SEGMENT, 0xfe))
        return rohc_reassemble(&rohc->reassembly, large_cids, reader);
    return REASON_NONE;
}

static enum reason decode_ir(struct rohc *rohc, struct arrival *arrival, struct rohc_packet *ip)
{
    const u8 number = unread(&arrival->body) ? *arrival->body.at : PROFILE_COUNT;

    if ((arrival->first & ~1) != ROHC_IR && arrival->first != ROHC_IR_DYN)
        return REASON_MALFORMED;
    if (number >= PROFILE_COUNT || !(rohc->local_profiles >> number & 1))
        return REASON_MALFORMED;
    if (arrival->cid >= rohc->decoders_touched)
        rohc->decoders_touched = arrival->cid + 1;
    return rohc_profiles[number].decode_ir(rohc, arrival, ip);
}

/* Gives up a context that may no longer be that of the flow which has the CID. */
INLINE bool has_static_context(const struct arrival *arrival)
{
    struct decoder *const decoder = arrival->decoder;

    if (UNLIKELY(decoder->contested))
        decoder->contested = arrival->now_ns < decoder->contested_until_ns;
    if (UNLIKELY(decoder->marked && arrival->gap >= STALE_GAP))
        decoder->state = NO_CONTEXT;
    return decoder->state != NO_CONTEXT && !decoder->contested;
}

static __attribute__((noinline)) enum reason decompress_any(struct rohc *rohc, const u8 *packet,
                                                            u32 size, bool large_cids, u64 now_ns,
                                                            struct rohc_packet *ip)
{
    const u32 marks = marks_of(packet, size);
    struct reader reader = reader_of(packet, size);

    if (UNLIKELY(!size || packet[0] == ROHC_PADDING || packet[0] >= ROHC_FEEDBACK)) {
        const enum reason reason = unwrap(rohc, &reader, large_cids, now_ns);

        rohc->peer_marks |= marks && reason == REASON_FEEDBACK;
        if (reason != REASON_NONE)
            return reason;
    }
    /* Any other header ends a reassembly. */
    rohc->reassembly.size = 0;

    u32 cid;
    const u8 *const start = reader.at;
    const u8 first = read_first_octet(&reader, large_cids, &cid);

    if (UNLIKELY(reader.failed || (first >= ROHC_PADDING && first < ROHC_IR_DYN)))
        return REASON_MALFORMED;
    if (UNLIKELY(cid >= rohc->decoder_count))
        return REASON_CID_OUT_OF_RANGE;

    struct decoder *const decoder = &rohc->decoders[cid];
    struct arrival arrival = {decoder, start, reader, now_ns, pace_gap(&decoder->pace, now_ns),
                              cid,     first, marks};
    const bool is_ir = (first & ~1) == ROHC_IR;

    /* A compressor that pads other packets too means nothing by it. */
    if (UNLIKELY(marks && !is_ir))
        decoder->marked = false;

    if (UNLIKELY(!is_ir && !has_static_context(&arrival))) {
        rohc_ask_for_repair(rohc, &arrival);
        return REASON_NO_CONTEXT;
    }
    if (UNLIKELY(first >= ROHC_IR_DYN))
        return decode_ir(rohc, &arrival, ip);
    return profile_of(&decoder->flow)->decode(rohc, &arrival, ip);
}

enum reason rohc_decompress(struct rohc *rohc, const u8 *packet, u32 size, bool large_cids,
                            u64 now_ns, struct rohc_packet *ip)
{
    if (rohc->fast_path && rohc_decompress_fast(rohc, packet, size, large_cids, now_ns, ip))
        return REASON_NONE;
    return decompress_any(rohc, packet, size, large_cids, now_ns, ip);
}
