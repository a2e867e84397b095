/* Profile 0x0000 (RFC 3095 section 5.10), which is only ever received. */
#include "rohc/channel.h"

static enum reason deliver(struct rohc *rohc, const struct arrival *arrival, u8 first,
                           struct rohc_packet *ip)
{
    if (first >> 4 != 4 && first >> 4 != 6)
        return REASON_MALFORMED;
    arrival->decoder->pace.last_ns = arrival->now_ns;
    rohc->restored[0] = first;
    *ip = (struct rohc_packet){rohc->restored,         arrival->body.at, 1,
                               unread(&arrival->body), arrival->cid,     arrival->first == ROHC_IR};
    return REASON_NONE;
}

enum reason rohc_decode_uncompressed_ir(struct rohc *rohc, struct arrival *arrival,
                                        struct rohc_packet *ip)
{
    struct decoder *const decoder = arrival->decoder;
    struct reader *const body = &arrival->body;

    read8(body); /* the profile, with which the CRC ends */

    const u32 covered = body->at - arrival->start;
    const u8 crc = read8(body);

    if (body->failed || arrival->first != ROHC_IR)
        return REASON_MALFORMED;
    if (crc != rohc_crc_add(&rohc_crcs[CRC_8], crc_preset(CRC_8), arrival->start, covered))
        return REASON_BAD_CHECKSUM;
    rohc_lists_free(decoder->lists);
    *decoder = (struct decoder){.state = FULL_CONTEXT, .mode = ROHC_MODE_U};
    if (rohc->options.rohc_mode != ROHC_MODE_U)
        rohc_feedback_queue(&rohc->feedback,
                            (struct feedback){.cid = arrival->cid, .sn_bits = FEEDBACK_1_SN_BITS});
    return unread(body) ? deliver(rohc, arrival, read8(body), ip) : REASON_CONTEXT_ONLY;
}

enum reason rohc_decode_uncompressed(struct rohc *rohc, struct arrival *arrival,
                                     struct rohc_packet *ip)
{
    return deliver(rohc, arrival, arrival->first, ip);
}
