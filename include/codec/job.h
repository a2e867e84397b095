/*
 * One packet's passage through a codec. The caller fills in the packet's first octets and a few
 * facts about the rest; the codec says how many of them to replace, and with what. It touches no
 * packet, clock or socket, which is why the same source serves BPF and the host.
 */
#pragma once

#include "codec/guard.h"
#include "codec/window.h"
#include "reasons.h"
#include "wire/compressed.h"
#include "wire/control.h"
#include "wire/ip.h"

#define CHAIN_LENGTH_FIELDS 16 /* MAX_HEADER has room for 9 */

/* The compressible chain of subheaders (RFC 2507 section 7). */
struct chain {
    u8 size;
    u8 last; /* the protocol number of the last subheader, */
    u8 last_at;
    u8 previous; /* of the one before it, */
    u8 previous_at;
    u8 next;  /* and of what follows the chain, unless a transport header ends it */
    u8 ip_at; /* the innermost IP header */
    u8 id_at; /* the IPv4 ID that may be sent as a difference; 0 if there is none */
    u8 length_count;
    bool ended;
    bool verbatim; /* the innermost IP header is IPv4 with options, or a fragment */
    bool fragment;
    bool authenticated;
    bool source_routed; /* a routing header has segments left */
    struct {
        u8 protocol;
        u8 at;
    } lengths[CHAIN_LENGTH_FIELDS]; /* the subheaders that have a length field */
} __attribute__((aligned(8)));

/* What a COMPRESSED_TCP header says (RFC 2507 section 6 a). */
struct tcp_changes {
    u32 sequence;
    u32 ack;
    u16 window;
    u16 id;
};

struct codec_job {
    /* Given by the caller. */
    struct codec_settings settings;
    u32 now;
    u32 size;       /* of the whole packet */
    u32 room;       /* compressing: the most that the compressed packet may take */
    u16 beyond_sum; /* the folded sum of the octets that do not fit in `in` */
    u16 pseudowire;
    u32 rules_epoch;
    bool hears_peer; /* compressing: packets are arriving on the reverse leg */
    u32 up_for;      /* compressing: ms since the path came back from an outage; 0 if unknown */
    u32 grant;       /* compressing: the one CID that the flow may have, plus one; 0 is any */
    struct window in;

    /* The result: the first `in_at` octets of the packet give way to `out_size` of `out`. */
    u32 in_at;
    u32 out_size;
    struct window out;
    u8 type; /* enum hc_packet_type: a result when compressing, and given when decompressing */
    bool repaired;
    u8 feedback_size;
    u8 feedback[8] __attribute__((aligned(8))); /* a CONTEXT_STATE packet for the reverse leg */
    u32 cid;

    /* Working state. */
    struct chain chain;
    struct window fields; /* enum field bits, for each octet of the chain */
    struct flow_shape shape;
    u8 header_size; /* the chain, and the RTP header of an RTP flow */
    u8 check;       /* enum check, of this packet */
    u8 sequence;    /* the link sequence of this packet */
    u8 generation;
    u8 flags;
    u32 hash;
    u32 tag;
    u32 context; /* its index */
    u16 fingerprint;
    struct motion motion; /* the context's, as this packet would leave it */
    struct tcp_changes tcp;
    bool rewrote_rtp; /* the packet brought a CSRC list or a whole RTP header */
    bool numbered;    /* a TCP FULL_HEADER has a packet number */
    bool stepped;     /* it brought a difference for the ID */
    bool timed;       /* the packet said something about its timestamp */
    bool placed;      /* its checksum vouches for its place in the flow */
};

INLINE u32 smaller(u32 one, u32 other)
{
    return one < other ? one : other;
}

INLINE void emit8(struct codec_job *job, u8 value)
{
    poke8(&job->out, job->out_size++, value);
}

INLINE void emit16(struct codec_job *job, u16 value)
{
    poke16(&job->out, job->out_size, value);
    job->out_size += 2;
}

INLINE void emit32(struct codec_job *job, u32 value)
{
    poke32(&job->out, job->out_size, value);
    job->out_size += 4;
}

/* Appends octets of the packet as they are. */
INLINE void emit_from(struct codec_job *job, u32 at, u32 size)
{
    window_copy(&job->out, job->out_size, &job->in, at, size);
    job->out_size += size;
}

/* Reading may run past the packet's end: ask overran() before trusting what was read. */
INLINE u8 take8(struct codec_job *job)
{
    return peek8(&job->in, job->in_at++);
}

INLINE u16 take16(struct codec_job *job)
{
    job->in_at += 2;
    return peek16(&job->in, job->in_at - 2);
}

INLINE u32 take32(struct codec_job *job)
{
    job->in_at += 4;
    return peek32(&job->in, job->in_at - 4);
}

INLINE void take_into(struct codec_job *job, u32 at, u32 size)
{
    window_copy(&job->out, at, &job->in, job->in_at, size);
    job->in_at += size;
}

INLINE bool overran(const struct codec_job *job)
{
    return job->in_at > job->size || job->in_at > WINDOW_SIZE;
}

/* Makes overran() true, for a header that cannot be read any further. */
INLINE u32 give_up_reading(struct codec_job *job)
{
    return job->in_at = WINDOW_SIZE + 1;
}

/* The size of the packet once `out` has replaced what was consumed. */
INLINE u32 result_size(const struct codec_job *job)
{
    return job->out_size + job->size - job->in_at;
}

/* The folded sum of the packet from `at` to its end. */
INLINE u16 packet_sum(const struct codec_job *job, u32 at)
{
    const u32 inside = smaller(job->size, WINDOW_SIZE) - at;

    return fold((u32)window_sum(&job->in, at, inside) + sum_shifted(job->beyond_sum, at));
}
