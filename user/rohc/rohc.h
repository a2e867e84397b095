/*
 * One end of a ROHC channel pair: the compressor for one direction, the decompressor for the other,
 * and the feedback between them (RFC 3095 as corrected by RFC 4815, RFC 5795, RFC 3843, RFC 4224).
 *
 * It does no I/O, reads no clock and never copies a payload. Memory is taken when the channel is
 * made, and once more for a context that meets a CSRC or extension header list. All state belongs
 * to the `struct rohc`, which one thread may use at a time. What a call returns points into the
 * channel and into the call's input, and lasts until the next call of the same function.
 */
#pragma once

#include <string.h>

#include "pw/type.h"
#include "reasons.h"

#define ROHC_CONTEXTS_MAX 16384

/* No header that this library writes or restores is longer. */
#define ROHC_HEADER_MAX 8448

struct rohc_settings {
    struct hc_options options;
    struct hc_limits local;  /* of this end's decompressor */
    struct hc_limits remote; /* of the far decompressor */
    bool live;               /* feedback can reach the far compressor; a capture's cannot */
};

/* A packet in two parts, of which the payload may be empty. */
struct rohc_packet {
    const u8 *header;
    const u8 *payload;
    u32 header_size;
    u32 payload_size;
    u16 cid;
    bool opens_flow; /* the first packet since its flow took the CID */
};

/* Copies both parts to `octets`, and returns their size. */
INLINE u32 rohc_join(const struct rohc_packet *packet, u8 *octets)
{
    memcpy(octets, packet->header, packet->header_size);
    if (packet->payload_size)
        memcpy(octets + packet->header_size, packet->payload, packet->payload_size);
    return packet->header_size + packet->payload_size;
}

struct rohc_compressed {
    struct rohc_packet packet;
    u32 replaced; /* octets of the IP packet that the header stands for */
    bool large_cids;
};

struct rohc;

/* Returns NULL when memory is short. Settings beyond the limits above are cut down to them. */
struct rohc *rohc_new(const struct rohc_settings *settings);
void rohc_free(struct rohc *rohc);

/* Each forgets one side's contexts and takes that side's new settings. False: memory is short. */
bool rohc_reset_compressor(struct rohc *rohc, const struct rohc_settings *settings);
bool rohc_reset_decompressor(struct rohc *rohc, const struct rohc_settings *settings);

/* Takes new options and keeps every context. A new mode is reached by RFC 3095 section 5.6. */
void rohc_set_options(struct rohc *rohc, const struct hc_options *options);

/*
 * Compresses an IP packet, which may end in link padding, and piggybacks waiting feedback. The
 * result is longer than `room` only where it may be sent in segments. With any reason but
 * REASON_NONE no context has changed.
 */
enum reason rohc_compress(struct rohc *rohc, const u8 *ip, u32 size, u32 room, u64 now_ns,
                          struct rohc_compressed *out);

/* Takes anything from the far end. `ip` is set only with REASON_NONE. */
enum reason rohc_decompress(struct rohc *rohc, const u8 *packet, u32 size, bool large_cids,
                            u64 now_ns, struct rohc_packet *ip);

enum rohc_urgency {
    ROHC_NO_FEEDBACK,
    ROHC_FEEDBACK_MAY_WAIT, /* acknowledgements, worth holding briefly for a packet to ride on */
    ROHC_FEEDBACK_URGENT,
};

enum rohc_urgency rohc_feedback_waiting(const struct rohc *rohc);

/* Takes all waiting feedback as a packet of its own. Returns false if there is none. */
bool rohc_take_feedback(struct rohc *rohc, struct rohc_compressed *out);

/* NACKs and STATIC-NACKs, since the channel was made. */
struct rohc_tally {
    u64 repairs_asked;
    u64 repairs_heard;
};

struct rohc_tally rohc_tally(const struct rohc *rohc);

/* Cuts one compressed packet into segments (RFC 3095 section 5.2.5). */
struct rohc_segmenter {
    struct rohc_packet unit;
    u8 check[4];
    u32 done;
    u32 marks;
};

void rohc_segmenter_start(struct rohc_segmenter *segmenter, const struct rohc_packet *packet);

/* Writes the next segment, of at most `room` (4 or more) octets. Returns its size; 0 at the end. */
u32 rohc_next_segment(struct rohc_segmenter *segmenter, u8 *segment, u32 room);

/* What `show flows` says of a context. */
struct rohc_flow_report {
    u64 used_ns;
    u8 source[16];
    u8 destination[16];
    u32 ssrc; /* or the SPI */
    u16 source_port;
    u16 destination_port;
    u8 ip_version;
    u8 protocol;
    u8 profile;
    u8 mode;
    bool damaged; /* it waits for a repair */
};

/* Each returns false if the CID is not in use. */
bool rohc_report_sent(const struct rohc *rohc, u32 cid, struct rohc_flow_report *report);
bool rohc_report_received(const struct rohc *rohc, u32 cid, struct rohc_flow_report *report);
