/* What is done with each class of field in a parsed chain (RFC 2507 section 7). */
#pragma once

#include "codec/chain.h"

/* Whether the packet and `header` agree in every octet of the class `field`. */
STEP bool same_fields(const struct codec_job *job, const struct window *header, u32 field)
{
    REQUIRE(job && header);
    const u32 size = job->chain.size;

    NO_UNROLL
    for (u32 at = 0; at < MAX_HEADER && at < size; at += 8) {
        const u64 marked = peek_word(&job->fields, at) >> (field >> 1) & EVERY_OCTET;
        const u64 differences = (peek_word(&job->in, at) ^ peek_word(header, at)) & marked * 0xff;

        if (size - at < 8 ? first_octets(differences, size - at) : differences)
            return false;
    }
    return true;
}

/* The two shapes that have no RANDOM field but the ID: one plain IP header, then a transport. */
INLINE bool chain_is_plain(const struct chain *chain)
{
    return chain->previous_at == 0 && (chain->id_at || chain->previous == PROTOCOL_IPV6) &&
           (chain->last == PROTOCOL_UDP || chain->last == PROTOCOL_TCP);
}

/* Appends the RANDOM fields in order, and the ID among them if asked. Returns the new size. */
STEP u32 emit_random(struct codec_job *job, bool with_id)
{
    REQUIRE(job);
    const u8 wanted = FIELD_RANDOM | with_id * FIELD_ID;

    if (chain_is_plain(&job->chain)) {
        if (with_id && job->chain.id_at)
            emit16(job, peek16(&job->in, IPV4_ID_AT));
        return job->out_size;
    }
    NO_UNROLL
    for (u32 at = 0; at < MAX_HEADER && at < job->chain.size; at++)
        if (peek8(&job->fields, at) & wanted)
            emit8(job, peek8(&job->in, at));
    return job->out_size;
}

/* Takes the all-RANDOM IPv4 header that ends a chain, at the size that it has in this packet. */
INLINE u32 take_last_ipv4(struct codec_job *job)
{
    const u8 first = peek8(&job->in, job->in_at);
    const u32 size = 4 * (first & 0x0f);

    if (first >> 4 != 4 || size < IPV4_SIZE || job->chain.last_at + size > job->settings.max_header)
        return give_up_reading(job);
    take_into(job, job->chain.last_at, size);
    job->chain.size = job->chain.last_at + size;
    return job->in_at;
}

/*
 * The reverse, into the header that is being restored. Returns how much has been consumed.
 * Section 7.13 lets IPv4 options change their size, which is followed only at the chain's end.
 */
STEP u32 take_random(struct codec_job *job, bool with_id)
{
    REQUIRE(job);
    const u8 wanted = FIELD_RANDOM | with_id * FIELD_ID;

    if (chain_is_plain(&job->chain)) {
        if (with_id && job->chain.id_at)
            poke16(&job->out, IPV4_ID_AT, take16(job));
        return job->in_at;
    }
    NO_UNROLL
    for (u32 at = 0; at < MAX_HEADER && at < job->chain.size; at++) {
        const u8 field = peek8(&job->fields, at);

        if (field & FIELD_SIZE && peek8(&job->in, job->in_at) != peek8(&job->out, at))
            return at == job->chain.last_at ? take_last_ipv4(job) : give_up_reading(job);
        if (field & wanted)
            poke8(&job->out, at, take8(job));
    }
    return job->in_at;
}

/* Where the chain's length field number `index` lies. */
INLINE u32 length_field_at(const struct chain *chain, u32 index)
{
    const u32 at = chain->lengths[index].at;

    return at + (chain->lengths[index].protocol == PROTOCOL_IPV4 ? IPV4_LENGTH_AT : UDP_LENGTH_AT);
}

_Static_assert(IPV6_LENGTH_AT == UDP_LENGTH_AT, "length_field_at() treats the two alike");

/* Sets an IPv4 header's checksum, and says whether it already had that value. */
INLINE bool set_ipv4_checksum(struct window *header, u32 at)
{
    raw16 *field = (raw16 *)place(header, at + IPV4_CHECKSUM_AT);
    const u16 before = *field;

    *field = 0;
    *field = ~window_sum(header, at, 4 * (peek8(header, at) & 0x0f));
    return *field == before;
}

enum inferred {
    INFERRED_LENGTH = 1,
    INFERRED_CHECKSUM = 2,
};

STEP u32 infer_subheader(const struct codec_job *job, struct window *header, u32 index, u32 size)
{
    REQUIRE(job && header);
    index %= CHAIN_LENGTH_FIELDS;

    const u8 protocol = job->chain.lengths[index].protocol;
    const u32 at = job->chain.lengths[index].at;
    const u32 field_at = length_field_at(&job->chain, index);
    const u32 length = size - at - (protocol == PROTOCOL_IPV6 ? IPV6_SIZE : 0);
    u32 changed = peek16(header, field_at) == length ? 0 : INFERRED_LENGTH;

    poke16(header, field_at, length);
    if (protocol == PROTOCOL_IPV4 && !set_ipv4_checksum(header, at))
        changed |= INFERRED_CHECKSUM;
    return changed;
}

/*
 * Writes the INFERRED fields of a packet of `size` octets, and returns which kinds that changed.
 * A packet that it would change cannot be restored exactly, and so must not be compressed.
 */
STEP u32 infer_fields(const struct codec_job *job, struct window *header, u32 size)
{
    REQUIRE(job && header);
    u32 changed = 0;

    NO_UNROLL
    for (u32 index = 0; index < CHAIN_LENGTH_FIELDS && index < job->chain.length_count; index++)
        changed |= infer_subheader(job, header, index, size);
    return changed;
}

/* Whether the outermost length field can describe a packet of `size` octets. */
INLINE bool length_fits(const struct chain *chain, u32 size)
{
    return size <= 0xffffU + (chain->lengths[0].protocol == PROTOCOL_IPV6 ? IPV6_SIZE : 0);
}

/* The shape of the chain, taking UDP for plain UDP. */
INLINE struct flow_shape chain_shape(const struct chain *chain)
{
    struct flow_shape shape = {FLOW_OTHER, chain->next, chain->ip_at, chain->last_at};

    if (chain->fragment)
        shape.kind = FLOW_FRAGMENTS;
    else if (chain->last == PROTOCOL_UDP)
        shape.kind = FLOW_UDP;
    else if (chain->last == PROTOCOL_TCP)
        shape.kind = FLOW_TCP;
    return shape;
}

INLINE bool same_shape(const struct flow_shape *one, const struct flow_shape *other)
{
    return *(const raw32 *)one == *(const raw32 *)other;
}
