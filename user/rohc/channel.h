/* What a channel holds. Only the library's own files see this. */
#pragma once

#include "rohc/compressor/flows.h"
#include "rohc/decompressor/decoder.h"
#include "rohc/rohc.h"
#include "rohc/wire/segment.h"

struct rohc {
    struct hc_options options;
    bool fast_path; /* may be tried first */
    bool live;
    bool peer_marks;     /* its last IR had the marks of reach.h, or its feedback since */
    bool peer_sends_sid; /* in a profile that does not define it */

    u32 remote_profiles;
    u32 remote_mrru;
    struct flow_table flows;

    u32 local_profiles;
    u32 decoder_count;
    u32 decoders_touched;     /* CIDs from here on have never been seen */
    struct decoder *decoders; /* indexed by CID */
    struct reassembly reassembly;
    struct rohc_tally tally;
    struct feedback_queue feedback;

    /* Room for one packet's work. */
    u8 compressed[FEEDBACK_PACKET_MAX + ROHC_HEADER_MAX];
    u8 restored[ROHC_HEADER_MAX];
    u8 feedback_packet[1 + FEEDBACK_PACKET_MAX];
    struct list_update updates[LIST_KINDS];
};

/*
 * Only the IP profile defines SID (RFC 4815 section 11). In the others it goes to a file, or to a
 * peer that has shown that it knows the flag.
 */
INLINE bool peer_takes_sid(const struct rohc *rohc)
{
    return !rohc->live || rohc->peer_marks || rohc->peer_sends_sid;
}

/* `header` to `end` stands for the first `replaced` of the `size` octets at `ip`. */
INLINE struct rohc_compressed compressed_packet(const struct encoder *encoder, const u8 *header,
                                                const u8 *end, const u8 *ip, u32 replaced, u32 size)
{
    return (struct rohc_compressed){
        .packet = {header, ip + replaced, end - header, size - replaced, encoder->cid, false},
        .replaced = replaced,
        .large_cids = encoder->cid > SMALL_CID_MAX,
    };
}

/*
 * The fast path, for the steady packets of a plain call in U-mode or O-mode. It does exactly what
 * the general code would, and returns false, having changed nothing, for any other packet.
 */
bool rohc_compress_fast(struct rohc *rohc, const u8 *ip, u32 size, u64 now_ns,
                        struct rohc_compressed *out);
bool rohc_decompress_fast(struct rohc *rohc, const u8 *packet, u32 size, bool large_cids,
                          u64 now_ns, struct rohc_packet *ip);

/* Zeroed and aligned to a cache line. The pages of contexts that are never used are not touched. */
void *rohc_contexts_new(u32 count, size_t size);
void rohc_contexts_free(void *contexts);
