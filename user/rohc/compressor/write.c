/* Writing packets of types 0, 1 and 2, with their extensions (RFC 3095 sections 5.7 and 5.11). */
#include "rohc/compressor/encoder.h"

/* The bits of each field that are still to be written, the most significant first. */
struct remainder {
    const u32 *value;
    u8 bits[FIELD_COUNT];
};

INLINE u32 next_bits(struct remainder *left, enum field field, u32 count)
{
    left->bits[field] -= count;
    return (u64)left->value[field] >> left->bits[field];
}

INLINE u32 place_next(struct remainder *left, enum field field, struct place place)
{
    return place_put(next_bits(left, field, place.bits), place);
}

static u8 *write_short_extension(const struct plan *plan, struct remainder *left, u8 *at)
{
    const struct extension *const extension = &rohc_extensions[plan->extension];
    u32 word = plan->extension << 22 | place_next(left, FIELD_SN, extension->sn);

    word |= place_next(left, plus_field(plan->format, plan->extension), extension->plus);
    word |= place_next(left, plan->format->minus, extension->minus);
    put32(at, word << 8);
    return at + extension->size;
}

static u8 ip_flags(const struct ip_state *ip, u8 changes)
{
    return (changes & (EXT3_TOS | EXT3_TTL | EXT3_LIST)) | (ip->flags & FLAG_DF ? EXT3_DF : 0) |
           (ip->flags & FLAG_NBO ? EXT3_NBO : 0) | (ip->flags & FLAG_RND ? EXT3_RND : 0);
}

static u8 *write_ip_fields(const struct encoder *encoder, const struct rohc_state *state, u32 level,
                           u8 changes, u8 *at)
{
    if (changes & CHANGE_TOS)
        *at++ = state->ip[level].tos;
    if (changes & CHANGE_TTL)
        *at++ = state->ip[level].ttl;
    if (!(changes & CHANGE_LIST))
        return at;
    *at++ = EXT3_LIST_FOLLOWS;
    return rohc_list_write(encoder->lists[level], level, false, is_reliable(encoder), at);
}

static u8 *write_rtp_fields(const struct encoder *encoder, const struct rohc_header *header,
                            u32 changes, u8 *at)
{
    const struct rohc_state *const state = &header->state;
    const bool padding = state->rtp_flags & RTP_PADDING;
    /* RFC 4815 section 6.4: without R-PT, the padding bit is cleared. */
    const bool type = changes & CHANGE_TYPE || padding;

    *at++ = encoder->mode << 6 | (type ? EXT3_TYPE : 0) | (header->marker ? EXT3_MARKER : 0) |
            (state->rtp_flags & RTP_EXTENSION ? EXT3_X : 0) |
            (changes & CHANGE_CSRC ? EXT3_CSRC : 0) | (changes & CHANGE_STRIDE ? EXT3_STRIDE : 0);
    if (type)
        *at++ = padding << 7 | state->payload_type;
    if (changes & CHANGE_CSRC)
        at = rohc_list_write(encoder->lists[LIST_CSRC], LIST_CSRC, false, is_reliable(encoder), at);
    return changes & CHANGE_STRIDE ? write_sdvl_value(at, state->ts_stride) : at;
}

static u8 *write_extension_3(const struct encoder *encoder, const struct rohc_header *header,
                             const struct plan *plan, const struct remainder *left, u32 changes,
                             u8 *at)
{
    const struct rohc_state *const state = &header->state;
    const bool rtp = encoder->flow.profile == PROFILE_RTP;
    const u32 level = encoder->flow.levels - 1;
    const u8 inner_changes = changes >> 8 * level & CHANGES_IN_IP_FLAGS;
    const u8 outer_changes = level ? changes & CHANGES_IN_IP_FLAGS : 0;
    const bool outer = outer_changes || left->bits[FIELD_OUTER_ID];
    const bool inner = inner_changes || (rtp && outer);
    const bool rtp_fields = rtp && changes & CHANGES_IN_RTP_FLAGS;
    const u8 own = rtp ? (plan->ts_size ? EXT3_TS : 0) | (plan->unscaled ? 0 : EXT3_SCALED) |
                             (rtp_fields ? EXT3_RTP : 0)
                       : encoder->mode << EXT3_MODE_SHIFT | (outer ? EXT3_OUTER : 0);

    *at++ = EXT3_TAG | own | (left->bits[FIELD_SN] ? EXT3_SN : 0) |
            (left->bits[FIELD_ID] ? EXT3_ID : 0) | (inner ? EXT3_IP : 0);
    if (inner)
        *at++ = ip_flags(&state->ip[level], inner_changes) | (rtp && outer ? EXT3_OUTER : 0);
    if (outer)
        *at++ = ip_flags(&state->ip[0], outer_changes) |
                (left->bits[FIELD_OUTER_ID] ? EXT3_OUTER_ID : 0);
    if (left->bits[FIELD_SN])
        *at++ = plan->value[FIELD_SN];
    if (plan->ts_size)
        at = write_sdvl(at, plan->value[FIELD_TS], plan->ts_size);
    at = write_ip_fields(encoder, state, level, inner_changes, at);
    if (left->bits[FIELD_ID])
        at = write16(at, plan->value[FIELD_ID]);
    at = write_ip_fields(encoder, state, 0, outer_changes, at);
    if (left->bits[FIELD_OUTER_ID])
        at = write16(at, plan->value[FIELD_OUTER_ID]);
    return rtp_fields ? write_rtp_fields(encoder, header, changes, at) : at;
}

/* What ends every compressed header: the random IP IDs and the UDP checksum. */
static u8 *write_whole_fields(const struct rohc_header *header, u8 *at)
{
    for (u32 level = 0; level < IP_LEVELS; level++) {
        if (id_is_random(&header->state.ip[level]))
            at = write16(at, header->state.ip[level].id);
    }
    return header->state.has_checksum ? write16(at, header->checksum) : at;
}

u8 *rohc_write_compressed(const struct encoder *encoder, const struct rohc_parsed *parsed,
                          const struct plan *plan, u32 changes, u8 *at)
{
    const struct format *const format = plan->format;
    const struct rohc_header *const header = &parsed->header;
    struct remainder left = {plan->value, {0}};
    u32 word = format->tag | place_put(header->marker, format->marker) |
               place_put(plan->extension != NO_EXTENSION, format->extended);

    memcpy(left.bits, plan->bits, sizeof(left.bits));
    for (enum field field = FIELD_SN; field <= FIELD_ID; field++)
        word |= place_next(&left, field, format->field[field]);
    if (format->crc_kind != CRC_NONE)
        word |= place_put(rohc_header_crc(&encoder->flow, header, parsed->ip, format->crc_kind),
                          format->crc);
    at = write_first_octet(at, word >> 16, encoder->cid);
    put16(at, word);
    at += format->size - 1;
    if (plan->extension == EXTENSION_3)
        at = write_extension_3(encoder, header, plan, &left, changes, at);
    else if (plan->extension != NO_EXTENSION)
        at = write_short_extension(plan, &left, at);
    return write_whole_fields(header, at);
}
