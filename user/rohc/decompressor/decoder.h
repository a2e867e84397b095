/*
 * The decompressor's context for one CID, and the steps from a packet to its original headers.
 * A packet is worked out in a `struct attempt`, and the context changes only once it has passed.
 */
#pragma once

#include "rohc/headers/list.h"
#include "rohc/pace.h"
#include "rohc/profile.h"
#include "rohc/reach.h"
#include "rohc/rohc.h"
#include "rohc/wire/feedback.h"
#include "rohc/wire/format.h"

enum decoder_state {
    NO_CONTEXT,
    STATIC_CONTEXT,
    FULL_CONTEXT,
};

/* Gaps, in the flow's usual intervals. */
#define PROMPT_INTERVALS 2  /* nothing much can have been lost */
#define TIMELY_INTERVALS 8  /* the SN cannot have wrapped */
#define WRAP_INTERVALS   13 /* four bits of SN may have */

#define HISTORY_MAX (ROHC_MAX_REORDER_DEPTH + 1)

struct decoder {
    struct pace pace;
    u32 nacked; /* when, in ticks */
    u8 state;
    u8 mode; /* 0 until the first IR */
    u8 history_size;
    u8 listed;
    u8 failures;     /* a bit for each of the last packets with a CRC, the newest lowest */
    u8 probation;    /* packets still to pass before a repair is believed */
    u8 since_update; /* packets, in R-mode */
    u8 requests;     /* for another mode, still unanswered */
    bool checksum_held;
    bool mode_pending; /* D_TRANS is P */
    bool mode_declined;
    bool has_nacked;
    bool has_told;
    bool marked;    /* its compressor keeps to reach.h */
    bool at_first;  /* the reference is the first packet of its flow */
    bool contested; /* only IRs are taken, and none is acknowledged, until `contested_until_ns` */
    u8 refusals;    /* packets in a row, in a marked context */
    struct rohc_flow flow;

    /* The reference, and those before it for late packets and repairs. */
    struct rohc_state history[HISTORY_MAX] __attribute__((aligned(CACHE_LINE)));
    struct rohc_state told; /* the reference, had all of each UO-1-ID updated the context */
    struct list_store *lists[LIST_KINDS];
    u64 updated_ns; /* when the reference came, while `since_update` is not 0 */
    u64 contested_until_ns;
    u64 young_until_ns;     /* till then, a marked context takes no IR-DYN */
    bool counts_on_told;    /* the flow's compressor has been seen to */
    u8 spacing[CACHE_LINE]; /* see channel.c */
};

/* A packet whose CID has been read. */
struct arrival {
    struct decoder *decoder;
    const u8 *start;    /* where an IR's CRC starts */
    struct reader body; /* after the first octet and the CID */
    u64 now_ns;
    u32 gap; /* since the context's last packet */
    u16 cid;
    u8 first;
    u8 marks; /* see reach.h */
};

#define NO_MODE 0xff

struct attempt {
    struct rohc_header header;
    struct reader body;          /* once read, the payload */
    const struct format *format; /* NULL in an IR or IR-DYN */
    struct lsb field[FIELD_COUNT];
    struct lsb sequences[IP_LEVELS][VARYING_KINDS];
    struct list_update *updates;
    u8 lists_read;     /* bit N: updates[N] */
    u8 sequences_read; /* bit N: sequences[N] */
    u8 crc;
    u8 mode; /* as the packet tells it, or NO_MODE */
    bool unscaled;
    bool restates;       /* it has fields that the static CRC covers */
    bool checksum_holds; /* meaningful once checked */
};

enum reason rohc_decode_ir(struct rohc *rohc, struct arrival *arrival, struct rohc_packet *ip);
enum reason rohc_decode(struct rohc *rohc, struct arrival *arrival, struct rohc_packet *ip);
enum reason rohc_decode_uncompressed_ir(struct rohc *rohc, struct arrival *arrival,
                                        struct rohc_packet *ip);
enum reason rohc_decode_uncompressed(struct rohc *rohc, struct arrival *arrival,
                                     struct rohc_packet *ip);

INLINE bool mode_is_settled(const struct decoder *decoder, u8 wanted)
{
    return decoder->mode == wanted && !decoder->mode_pending;
}

/* R-mode needs no limit, since its compressor counts on nothing that is unacknowledged. */
INLINE bool keeps_to_reach(const struct decoder *decoder)
{
    return decoder->marked && decoder->mode != ROHC_MODE_R;
}

/* Starts an attempt from `reference`, with the context's lists. */
INLINE void attempt_start(struct attempt *attempt, const struct arrival *arrival,
                          const struct rohc_state *reference, struct list_update *updates)
{
    const struct decoder *const decoder = arrival->decoder;

    attempt->header.state = *reference;
    attempt->header.checksum = 0;
    attempt->header.marker = false;
    attempt->header.listed = decoder->listed;
    for (u32 kind = 0; UNLIKELY(decoder->listed >> kind); kind++) {
        if (decoder->listed >> kind & 1)
            attempt->header.lists[kind] = decoder->lists[kind]->current;
    }
    attempt->body = arrival->body;
    attempt->updates = updates;
    attempt->lists_read = 0;
    attempt->sequences_read = 0;
    attempt->mode = NO_MODE;
    attempt->unscaled = false;
    attempt->restates = false;
}

/* Reads a header of type 0, 1 or 2 into a started attempt. False if it breaks the format. */
bool rohc_read_compressed(const struct arrival *arrival, struct attempt *attempt);

/* Reads a compressed list, which takes the place of the attempt's. */
void rohc_read_list(const struct decoder *decoder, struct attempt *attempt, u32 kind);

/* Reads the sequence numbers that the first octet of an IP extension headers field announces. */
void rohc_read_sequences(struct attempt *attempt, u32 level, u8 contents);

/* Reads the AH data and GRE checksum that end a compressed header. */
void rohc_read_varying(struct attempt *attempt, u32 level);

/* Gives AH and GRE their sequence numbers, once the attempt has its SN. */
void rohc_restore_sequences(const struct decoder *decoder, struct attempt *attempt);
void rohc_keep_sequences(struct decoder *decoder, const struct attempt *attempt);

/* Outside R-mode, a compressed header's list updates the context only if it has a gen_id. */
INLINE bool list_lasts(const struct attempt *attempt, u32 kind, bool reliable)
{
    return !attempt->format ||
           (attempt->format->type == 2 && (reliable || attempt->updates[kind].has_generation));
}

/* Keeps the lists that a verified packet brought. False: memory is short. */
bool rohc_keep_lists(struct decoder *decoder, const struct attempt *attempt, bool reliable);

/* Sets the static CRC by the context's own flow and lists, and no list that is for one packet. */
void rohc_note_lasting_crc(const struct arrival *arrival, struct rohc_state *state);

/* Checks the UDP checksum of a packet whose headers are built in `octets`. */
INLINE void attempt_check_checksum(struct attempt *attempt, const struct rohc_flow *flow,
                                   const u8 *octets)
{
    const struct rohc_layout *const layout = &attempt->header.layout;

    attempt->checksum_holds = attempt->header.checksum &&
                              rohc_udp_checksum_holds(flow, octets + layout->transport_at,
                                                      layout->size - layout->transport_at,
                                                      attempt->body.at, unread(&attempt->body));
}

/* Whether the checksum speaks against a packet: it is wrong, and the flow's are usually right. */
INLINE bool checksum_objects(const struct decoder *decoder, const struct attempt *attempt)
{
    return decoder->checksum_held && attempt->header.checksum && !attempt->checksum_holds;
}

/* Makes `state` the reference. */
INLINE void history_add(struct decoder *decoder, const struct rohc_state *state, u32 depth)
{
    const u32 kept = depth > 1 ? depth : 1;

    if (LIKELY(kept == 1))
        decoder->history[1] = decoder->history[0];
    else
        memmove(decoder->history + 1, decoder->history, kept * sizeof(*state));
    decoder->history[0] = *state;
    decoder->history_size = (decoder->history_size < kept ? decoder->history_size : kept) + 1;
    /* Its reach is too short for late packets, and those that follow it are IRs. */
    if (UNLIKELY(decoder->at_first))
        decoder->history_size = 1;
    decoder->at_first = false;
    decoder->since_update = 0;
    decoder->has_told = false;
}

INLINE struct rohc_packet attempt_packet(const struct arrival *arrival,
                                         const struct attempt *attempt, const u8 *octets)
{
    return (struct rohc_packet){
        octets, attempt->body.at, attempt->header.layout.size, unread(&attempt->body), arrival->cid,
        false};
}

/* What every restored packet does to its context, and the packet itself. */
INLINE void attempt_deliver(const struct arrival *arrival, const struct attempt *attempt,
                            const u8 *octets, struct rohc_packet *ip)
{
    struct decoder *const decoder = arrival->decoder;

    pace_note(&decoder->pace, arrival->now_ns, arrival->gap);
    if (attempt->header.checksum)
        decoder->checksum_held = attempt->checksum_holds;
    *ip = attempt_packet(arrival, attempt, octets);
}

/* Follows the mode that a restored packet tells, and sends any ACK that is due. */
void rohc_acknowledge(struct rohc *rohc, const struct arrival *arrival,
                      const struct attempt *attempt, bool updated);

/* Counts a packet that failed against the context, and sends any NACK that is due. */
void rohc_note_failure(struct rohc *rohc, const struct arrival *arrival);

/* Asks for what the context lacks, unless it has just done so. */
void rohc_ask_for_repair(struct rohc *rohc, const struct arrival *arrival);

/* Tells the compressor to stop compressing the flow (section 5.7.6.4), as seldom as that. */
void rohc_reject(struct rohc *rohc, const struct arrival *arrival);
