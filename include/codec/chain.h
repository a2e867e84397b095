/* Walks a packet's subheaders, and classes each of their octets as RFC 2507 section 7 does. */
#pragma once

#include "codec/job.h"

/* An octet with none of these is INFERRED, or is left to the code for its transport header. */
enum field {
    FIELD_CONSTANT = 1, /* NOCHANGE */
    FIELD_DEFINING = 2, /* DEF: it tells one flow from another */
    FIELD_RANDOM = 4,
    FIELD_ID = 8,    /* the IPv4 ID at `id_at`: RANDOM or DELTA, by the packet type */
    FIELD_SIZE = 16, /* a RANDOM octet that says how long its own IPv4 header is */
    FIELD_KEY = FIELD_CONSTANT | FIELD_DEFINING,
};

#define MAX_SUBHEADERS   (MAX_HEADER / 8 + 1)
#define ESP_SPI_SIZE     4
#define AH_FIXED_SIZE    8
#define SEGMENTS_LEFT_AT 3
#define OPTION_PAD1      0
#define OPTION_PADN      1
#define EVERY_OCTET      0x0101010101010101ULL
#define ANY_PACKET_SIZE  0x20000

/* Marks `size` octets and up to 7 more, so fields are marked in order. Returns where they end. */
STEP u32 mark(struct codec_job *job, u32 at, u32 size, u32 field)
{
    REQUIRE(job);
    NO_UNROLL
    for (u32 done = 0; done < MAX_HEADER && done < size; done += 8)
        *(raw64 *)place(&job->fields, at + done) = field * EVERY_OCTET;
    return at + size;
}

/* Marks eight octets, each given as one octet of `fields`, the first at the top. */
INLINE void mark_word(struct codec_job *job, u32 at, u64 fields)
{
    *(raw64 *)place(&job->fields, at) = NET64(fields);
}

#define FIELDS(a, b, c, d, e, f, g, h)                                                    \
    ((u64)(a) << 56 | (u64)(b) << 48 | (u64)(c) << 40 | (u64)(d) << 32 | (u64)(e) << 24 | \
     (u64)(f) << 16 | (u64)(g) << 8 | (u64)(h))

INLINE void note_length_field(struct chain *chain, u8 protocol, u8 at)
{
    u32 index = chain->length_count++;

    FORGET(index);
    chain->lengths[index % CHAIN_LENGTH_FIELDS].protocol = protocol;
    chain->lengths[index % CHAIN_LENGTH_FIELDS].at = at;
}

/* Section 7.13. With options, or as a fragment, the whole header is RANDOM. */
INLINE bool add_ipv4(struct codec_job *job, const struct window *packet, u32 at, u32 size)
{
    enum {
        K = FIELD_KEY,
        C = FIELD_CONSTANT,
        R = FIELD_RANDOM
    };
    struct chain *chain = &job->chain;

    chain->ip_at = at;
    chain->next = peek8(packet, at + IPV4_PROTOCOL_AT);
    chain->fragment = peek16(packet, at + IPV4_FRAGMENT_AT) & IPV4_FRAGMENTED;
    chain->ended = chain->fragment;
    chain->verbatim = chain->fragment || size != IPV4_SIZE;
    note_length_field(chain, PROTOCOL_IPV4, at);
    if (chain->verbatim) {
        mark_word(job, at, FIELDS(K | R | FIELD_SIZE, R, R, R, R, R, R, R));
        mark_word(job, at + IPV4_TTL_AT, FIELDS(R, K | R, R, R, 0, 0, 0, 0));
        mark_word(job, at + IPV4_SOURCE_AT, (K | R) * EVERY_OCTET);
        mark(job, at + IPV4_SIZE, size - IPV4_SIZE, R);
    } else {
        mark_word(job, at, FIELDS(K, C, 0, 0, R, R, C, C));
        mark_word(job, at + IPV4_TTL_AT, FIELDS(C, K, 0, 0, 0, 0, 0, 0));
        mark_word(job, at + IPV4_SOURCE_AT, K * EVERY_OCTET);
    }
    return peek8(packet, at) >> 4 == 4 && size >= IPV4_SIZE;
}

/* Section 7.1. A new flow label refreshes the context, and does not take another. */
INLINE bool add_ipv6(struct codec_job *job, const struct window *packet, u32 at)
{
    enum {
        K = FIELD_KEY,
        C = FIELD_CONSTANT
    };
    struct chain *chain = &job->chain;

    chain->ip_at = at;
    chain->next = peek8(packet, at + IPV6_NEXT_AT);
    chain->verbatim = false;
    note_length_field(chain, PROTOCOL_IPV6, at);
    mark_word(job, at, FIELDS(C, C, C, C, 0, 0, K, C));
    mark(job, at + IPV6_SOURCE_AT, IPV6_SIZE - IPV6_SOURCE_AT, K);
    return peek8(packet, at) >> 4 == 6;
}

/* Section 7.3. Returns where the option at `at` ends. */
STEP u32 add_option(struct codec_job *job, const struct window *packet, u32 at)
{
    REQUIRE(job && packet);
    const u8 type = peek8(packet, at);

    mark_word(job, at, FIELD_CONSTANT * EVERY_OCTET);
    if (type == OPTION_PAD1)
        return at + 1;
    return mark(job, at + 2, peek8(packet, at + 1),
                type == OPTION_PADN ? FIELD_CONSTANT : FIELD_RANDOM);
}

/* Sections 7.4 and 7.7. */
INLINE bool add_options(struct codec_job *job, const struct window *packet, u32 at, u32 end)
{
    NO_UNROLL
    for (u32 count = 0; count < MAX_HEADER && at < end; count++)
        at = add_option(job, packet, at);
    return at == end;
}

/* Sections 7.4 to 7.7 and 7.9. */
STEP bool add_extension(struct codec_job *job, const struct window *packet, u32 at, u32 size)
{
    REQUIRE(job && packet);
    struct chain *chain = &job->chain;

    chain->next = peek8(packet, at);
    mark_word(job, at, FIELD_KEY * EVERY_OCTET);
    switch (chain->last) {
    case PROTOCOL_ROUTING:
        chain->source_routed |= peek8(packet, at + SEGMENTS_LEFT_AT);
        mark(job, at + 2, size - 2, FIELD_CONSTANT);
        return true;
    case PROTOCOL_FRAGMENT:
        chain->ended = chain->fragment = true;
        mark(job, at + 2, size - 2, FIELD_RANDOM);
        return true;
    case PROTOCOL_AH:
        chain->authenticated = true;
        mark(job, at + AH_FIXED_SIZE, size - AH_FIXED_SIZE, FIELD_RANDOM);
        return true;
    default:
        return add_options(job, packet, at + 2, at + size);
    }
}

/* Sections 7.10 to 7.12. The ports or the SPI define the flow. */
INLINE bool add_transport(struct codec_job *job, u32 at, u32 size)
{
    struct chain *chain = &job->chain;

    chain->ended = true;
    mark_word(job, at, FIELD_KEY * EVERY_OCTET);
    mark(job, at + 4, size - 4, 0);
    if (chain->last == PROTOCOL_UDP)
        note_length_field(chain, PROTOCOL_UDP, at);
    if (chain->last != PROTOCOL_ESP && chain->previous == PROTOCOL_IPV4 && !chain->verbatim) {
        chain->id_at = chain->previous_at + IPV4_ID_AT;
        poke16(&job->fields, chain->id_at, FIELD_ID << 8 | FIELD_ID);
    }
    return chain->last != PROTOCOL_TCP || size >= TCP_SIZE;
}

/* The least that a subheader of this kind can be, or 0 if it is not one that compresses. */
INLINE u32 least_size(u8 protocol)
{
    switch (protocol) {
    case PROTOCOL_IPV4:
    case PROTOCOL_TCP:
        return IPV4_SIZE;
    case PROTOCOL_IPV6:
        return IPV6_SIZE;
    case PROTOCOL_ESP:
        return ESP_SPI_SIZE;
    case PROTOCOL_UDP:
    case PROTOCOL_FRAGMENT:
    case PROTOCOL_HOP_BY_HOP:
    case PROTOCOL_ROUTING:
    case PROTOCOL_DESTINATION:
    case PROTOCOL_AH:
        return UDP_SIZE;
    default:
        return 0;
    }
}

STEP u32 subheader_size(const struct window *packet, u32 protocol, u32 at)
{
    REQUIRE(packet);
    switch (protocol) {
    case PROTOCOL_IPV4:
        return 4 * (peek8(packet, at) & 0x0f);
    case PROTOCOL_TCP:
        return 4 * (peek8(packet, at + TCP_OFFSET_AT) >> 4);
    case PROTOCOL_HOP_BY_HOP:
    case PROTOCOL_ROUTING:
    case PROTOCOL_DESTINATION:
        return 8 * (peek8(packet, at + 1) + 1);
    case PROTOCOL_AH:
        return 4 * (peek8(packet, at + 1) + 2);
    default:
        return least_size(protocol);
    }
}

/* Adds the subheader at the chain's end, and says whether it is well formed. */
INLINE bool add_subheader(struct codec_job *job, const struct window *packet, u32 size)
{
    struct chain *chain = &job->chain;
    const u32 at = chain->size;

    chain->previous = chain->last;
    chain->previous_at = chain->last_at;
    chain->last = chain->next;
    chain->last_at = at;
    chain->size += size;
    switch (chain->last) {
    case PROTOCOL_IPV4:
        return add_ipv4(job, packet, at, size);
    case PROTOCOL_IPV6:
        return add_ipv6(job, packet, at);
    case PROTOCOL_UDP:
    case PROTOCOL_TCP:
    case PROTOCOL_ESP:
        return add_transport(job, at, size);
    default:
        return add_extension(job, packet, at, size);
    }
}

STEP enum reason chain_extend(struct codec_job *job, const struct window *packet, u32 size,
                              u32 limit)
{
    REQUIRE(job && packet);
    struct chain *chain = &job->chain;
    const u32 least = least_size(chain->next);
    const u32 at = chain->size;

    if (at + least > size)
        return REASON_BAD_LENGTH;
    chain->ended = true;
    if (!least || at >= limit)
        return REASON_NONE;

    const u32 own_size = subheader_size(packet, chain->next, at);

    if (at + own_size > size)
        return REASON_BAD_LENGTH;
    if (at + own_size > limit) /* section 5.2: only whole subheaders are compressed */
        return REASON_NONE;
    chain->ended = false;
    return add_subheader(job, packet, own_size) ? REASON_NONE : REASON_BAD_IP_HEADER;
}

/* Fills `job->chain` and `job->fields` from a packet of `size` octets, up to `limit` of them. */
STEP enum reason chain_parse(struct codec_job *job, const struct window *packet, u32 size,
                             u32 limit)
{
    REQUIRE(job && packet);
    struct chain *chain = &job->chain;

    *chain = (struct chain){.next = peek8(packet, 0) >> 4 == 4 ? PROTOCOL_IPV4 : PROTOCOL_IPV6};
    NO_UNROLL
    for (u32 count = 0; count < MAX_SUBHEADERS && !chain->ended; count++) {
        const enum reason reason = chain_extend(job, packet, size, limit);

        if (reason)
            return reason;
    }
    return chain->size ? REASON_NONE : REASON_BAD_IP_HEADER;
}
