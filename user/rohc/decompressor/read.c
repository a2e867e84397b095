/* Reading packets of types 0, 1 and 2, with their extensions (RFC 3095 sections 5.7 and 5.11). */
#include "rohc/decompressor/decoder.h"

void rohc_read_list(const struct decoder *decoder, struct attempt *attempt, u32 kind)
{
    struct list_update *const update = &attempt->updates[kind];
    struct rohc_header *const header = &attempt->header;

    rohc_list_read(&attempt->body, decoder->lists[kind], kind, update);
    attempt->lists_read |= 1 << kind;
    header->lists[kind] = update->list;
    header->listed = (header->listed & ~(1 << kind)) | (update->list.count != 0) << kind;
}

static void read_ip_fields(const struct decoder *decoder, struct attempt *attempt, u32 level,
                           u8 flags)
{
    struct ip_state *const ip = &attempt->header.state.ip[level];
    struct reader *const body = &attempt->body;
    u8 protocol = ip->protocol;

    if (ip->flags & FLAG_IPV4)
        ip->flags = (ip->flags & (FLAG_IPV4 | FLAG_SID)) | (flags & EXT3_DF ? FLAG_DF : 0) |
                    (flags & EXT3_NBO ? FLAG_NBO : 0) | (flags & EXT3_RND ? FLAG_RND : 0);
    if (flags & EXT3_TOS)
        ip->tos = read8(body);
    if (flags & EXT3_TTL)
        ip->ttl = read8(body);
    if (flags & EXT3_PROTOCOL)
        protocol = read8(body);
    if (flags & EXT3_LIST) {
        const u8 contents = read8(body);

        rohc_read_sequences(attempt, level, contents);
        if (contents & EXT3_LIST_FOLLOWS)
            rohc_read_list(decoder, attempt, level);
    }
    /* The field is the IP header's own, so before a list it only repeats the first item's type. */
    if (!(attempt->header.listed >> level & 1) ||
        item_type(attempt->header.lists[level].octets) != protocol)
        ip->protocol = protocol;
    attempt->restates = true;
}

static void read_rtp_fields(const struct decoder *decoder, struct attempt *attempt)
{
    struct rohc_state *const state = &attempt->header.state;
    struct reader *const body = &attempt->body;
    const u8 flags = read8(body);
    const bool marker = flags & EXT3_MARKER;

    /* RFC 4815 section 8.4: two marker bits must agree. */
    body->failed |= attempt->format->marker.bits && marker != attempt->header.marker;
    attempt->header.marker = marker;
    attempt->mode = flags >> 6;
    state->rtp_flags = flags & EXT3_X ? RTP_EXTENSION : 0;
    if (flags & EXT3_TYPE) {
        const u8 type = read8(body);

        state->rtp_flags |= type & 0x80 ? RTP_PADDING : 0;
        state->payload_type = type & RTP_PAYLOAD_TYPE;
    }
    if (flags & EXT3_CSRC)
        rohc_read_list(decoder, attempt, LIST_CSRC);
    if (flags & EXT3_STRIDE) {
        const u32 stride = read_sdvl_value(body);

        /* RFC 4815 section 4.6: beside a scaled timestamp it is ignored. */
        if (attempt->unscaled)
            state->ts_stride = stride;
    }
    if (flags & EXT3_TIME_STRIDE)
        state->time_stride = read_sdvl_value(body);
    attempt->restates = true;
}

static void read_extension_3(const struct decoder *decoder, struct attempt *attempt, u8 flags)
{
    struct reader *const body = &attempt->body;
    struct lsb *const field = attempt->field;
    const bool rtp = decoder->flow.profile == PROFILE_RTP;
    const u8 inner_flags = flags & EXT3_IP ? read8(body) : 0;
    const bool outer = (rtp ? inner_flags : flags) & EXT3_OUTER;
    const u8 outer_flags = outer ? read8(body) : 0;

    body->failed |= outer && decoder->flow.levels < 2;
    attempt->unscaled = rtp && !(flags & EXT3_SCALED);
    if (flags & EXT3_SN)
        field[FIELD_SN] = (struct lsb){read8(body), 8};
    if (rtp && flags & EXT3_TS)
        field[FIELD_TS].value = read_sdvl(body, &field[FIELD_TS].bits);
    if (flags & EXT3_IP)
        read_ip_fields(decoder, attempt, decoder->flow.levels - 1, inner_flags);
    if (flags & EXT3_ID)
        field[FIELD_ID] = (struct lsb){read16(body), 16};
    if (outer)
        read_ip_fields(decoder, attempt, 0, outer_flags);
    if (outer_flags & EXT3_OUTER_ID)
        field[FIELD_OUTER_ID] = (struct lsb){read16(body), 16};
    if (!rtp)
        attempt->mode = flags >> EXT3_MODE_SHIFT & 3;
    else if (flags & EXT3_RTP)
        read_rtp_fields(decoder, attempt);
}

static void read_short_extension(struct attempt *attempt, u8 first)
{
    const u32 number = first >> 6;
    const struct extension *const extension = &rohc_extensions[number];
    const struct format *const format = attempt->format;
    u32 word = first;

    for (u32 i = 1; i < 3; i++)
        word = word << 8 | (i < extension->size ? read8(&attempt->body) : 0);
    attempt->field[FIELD_SN] = (struct lsb){place_get(word, extension->sn), extension->sn.bits};
    lsb_append(&attempt->field[plus_field(format, number)], place_get(word, extension->plus),
               extension->plus.bits);
    lsb_append(&attempt->field[format->minus], place_get(word, extension->minus),
               extension->minus.bits);
}

INLINE const struct format *identify(const struct decoder *decoder, const struct rohc_state *state,
                                     u32 word)
{
    const u8 uses =
        format_uses(decoder->mode == ROHC_MODE_R, decoder->flow.profile == PROFILE_RTP, state);

    for (const struct format *format = rohc_formats; format < rohc_formats + FORMAT_COUNT;
         format++) {
        if ((word & format->tag_mask) == format->tag && format_serves(format, uses))
            return format;
    }
    return NULL;
}

/* The extension's bits come first, since its flags can change what the base header's mean. */
static void read_extended(const struct decoder *decoder, struct attempt *attempt, u32 word)
{
    const u8 first = read8(&attempt->body);

    memset(attempt->field, 0, sizeof(attempt->field));
    if (first < EXT3_TAG) {
        read_short_extension(attempt, first);
    } else {
        read_extension_3(decoder, attempt, first);
        /* RFC 4815 section 8.3. A UO-1-ID is the one format whose X bit has no counterpart. */
        if (attempt->format->crc_kind != CRC_3)
            attempt->format = identify(decoder, &attempt->header.state, word);
    }
    for (enum field field = FIELD_SN; field <= FIELD_ID; field++) {
        const struct place place = attempt->format->field[field];
        const struct lsb low = attempt->field[field];

        attempt->field[field] = (struct lsb){place_get(word, place), place.bits};
        lsb_append(&attempt->field[field], low.value, low.bits);
    }
    /* RFC 4815 section 4.2: an unscaled timestamp is never inferred. */
    attempt->body.failed |= attempt->unscaled && !attempt->field[FIELD_TS].bits;
}

bool rohc_read_compressed(const struct arrival *arrival, struct attempt *attempt)
{
    struct rohc_state *const state = &attempt->header.state;
    struct reader *const body = &attempt->body;
    const u32 available = unread(body);
    const u32 word = arrival->first << 16 | (LIKELY(available > 1) ? get16(body->at)
                                             : available           ? body->at[0] << 8
                                                                   : 0);
    const struct format *const format = identify(arrival->decoder, state, word);

    if (UNLIKELY(!format || !read_octets(body, format->size - 1)))
        return false;
    attempt->format = format;
    attempt->crc = place_get(word, format->crc);
    attempt->header.marker = place_get(word, format->marker);
    for (enum field field = FIELD_SN; field <= FIELD_ID; field++)
        attempt->field[field] =
            (struct lsb){place_get(word, format->field[field]), format->field[field].bits};
    attempt->field[FIELD_OUTER_ID].bits = 0;
    if (UNLIKELY(place_get(word, format->extended)))
        read_extended(arrival->decoder, attempt, word);
    for (u32 level = 0; level < IP_LEVELS; level++) {
        if (id_is_random(&state->ip[level]))
            state->ip[level].id = read16(body);
        if (UNLIKELY(attempt->header.listed >> level & 1) && !body->failed)
            rohc_read_varying(attempt, level);
    }
    if (state->has_checksum)
        attempt->header.checksum = read16(body);
    return !body->failed;
}
