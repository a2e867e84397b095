/*
 * The decompressor's fast path; see fast_path.h. It moves the stored header on to be this packet's,
 * and the caller copies it from there while it still holds the context's lock.
 */
#pragma once

#include "codec/fast_path.h"
#include "codec/sequence.h"

/* A header on this path fits in one word, but for a timestamp. The packet must be that long. */
#define FAST_LEAST_SIZE 8

struct fast_frame {
    const u8 *body; /* what follows the control parameter */
    const u8 *end;
    u32 size;
    u32 now;
    u32 type;
    u64 unread; /* the rest of the header, with the next octet at the top */
    u32 taken;  /* octets */
};

INLINE u32 unpack(struct fast_frame *frame, u32 size)
{
    const u32 value = frame->unread >> (64 - 8 * size);

    frame->unread <<= 8 * size;
    frame->taken += size;
    return value;
}

#define NO_FAST_CID (~0U)

/* Starts reading the header, and returns the CID. */
INLINE u32 fast_cid(struct fast_frame *frame)
{
    frame->unread = NET64(load64(frame->body));
    frame->taken = 0;
    if (LIKELY(frame->type - HC_COMPRESSED_RTP_8 <= HC_COMPRESSED_UDP_16 - HC_COMPRESSED_RTP_8))
        return unpack(frame, 1 + (frame->type & 1));
    if (frame->type != HC_COMPRESSED_NON_TCP)
        return NO_FAST_CID;

    const u32 first = frame->unread >> 40;

    return first & NON_TCP_LONG_CID << 8 ? (first >> 8 & 0xff00) | (first & 0xff) : first >> 16;
}

_Static_assert((HC_COMPRESSED_RTP_16 & HC_COMPRESSED_UDP_16 & 1) == 1, "long CIDs have odd types");

/* Writes the fields of the IP and UDP headers that vary. `size` is the restored packet's. */
INLINE void fast_complete(struct decompressor *context, u32 version, u32 size, u16 id, u16 checksum)
{
    u8 *header = context->header.octets;
    const u32 udp_at = fast_udp_at(version);

    put32(header + udp_at + UDP_LENGTH_AT, (size - udp_at) << 16 | checksum);
    if (version == 6) {
        put16(header + IPV6_LENGTH_AT, size - IPV6_SIZE);
        return;
    }
    put32(header + IPV4_LENGTH_AT, size << 16 | id);
    *(raw16 *)(header + IPV4_CHECKSUM_AT) =
        ~fold32(context->constant_ip_sum + (u32)in_memory_order(size + id));
}

/* What a COMPRESSED_RTP or COMPRESSED_UDP header says, when it says no more than this. */
struct fast_news {
    u32 marker;
    u32 checksum;
    u32 id;
    u32 id_delta;
    u32 timestamp;
    bool stepped;
};

INLINE u32 unpack_checksum(const struct decompressor *context, struct fast_frame *frame)
{
    if (UNLIKELY(context->check == CHECK_ABSENT))
        return 0;

    u32 checksum = unpack(frame, 2);

    FORGET(checksum);
    return checksum;
}

/* ECRTP's COMPRESSED_UDP, with nothing but the IP ID and the timestamp. */
INLINE bool fast_read_udp(const struct decompressor *context, struct fast_frame *frame,
                          u32 sequence, u32 version, struct fast_news *news)
{
    const u32 flags = unpack(frame, 2);
    const u32 allowed = (version == 4 ? CU_ID << 8 : 0) | RTP_MARKER | CU_TIMESTAMP;

    if (UNLIKELY((flags & ~allowed) != (CU_MORE | sequence) << 8))
        return false;
    news->marker = flags & RTP_MARKER;
    news->checksum = unpack_checksum(context, frame);
    news->id_delta = context->motion.id_delta;
    news->id = flags & CU_ID << 8 ? unpack(frame, 2)
                                  : get16(context->header.octets + IPV4_ID_AT) + news->id_delta;
    if (LIKELY(!(flags & CU_TIMESTAMP)))
        return true;

    u64 taken = frame->taken;

    FORGET(taken);

    const u8 *timestamp = OFFSET_BY(frame->body, taken % 16);

    frame->taken += TIMESTAMP_SIZE;
    if (frame->taken > frame->size || !lies_before(timestamp, TIMESTAMP_SIZE, frame->end))
        return false;
    news->timestamp = get32(timestamp);
    return true;
}

INLINE bool fast_read_rtp(const struct decompressor *context, struct fast_frame *frame,
                          u32 sequence, u32 version, struct fast_news *news)
{
    const u32 flags = unpack(frame, 1);

    if (UNLIKELY((flags & ~(RTP_MARKER | (version == 4 ? CR_ID : 0))) != sequence))
        return false;
    news->marker = flags & RTP_MARKER;
    news->checksum = unpack_checksum(context, frame);
    news->id_delta = context->motion.id_delta;
    if (flags & CR_ID) {
        u32 size;

        news->id_delta = unpack_delta(frame->unread >> 32, &size);
        news->stepped = true;
        frame->taken += size;
    }
    news->id = get16(context->header.octets + IPV4_ID_AT) + news->id_delta;
    return true;
}

INLINE bool fast_read_news(const struct decompressor *context,
                           const struct codec_settings *settings, struct fast_frame *frame,
                           u32 version, struct fast_news *news)
{
    const u32 sequence = (context->motion.sequence + 1) & LINK_SEQUENCE;

    if (frame->type < HC_COMPRESSED_UDP_8)
        return fast_read_rtp(context, frame, sequence, version, news);
    return settings->scheme == SCHEME_ECRTP &&
           fast_read_udp(context, frame, sequence, version, news);
}

INLINE bool fast_crtp_restore(struct decompressor *context, const struct codec_settings *settings,
                              struct fast_frame *frame, u32 version)
{
    u8 *rtp = context->header.octets + fast_rtp_at(version);
    struct fast_news news = {.timestamp =
                                 get32(rtp + RTP_TIMESTAMP_AT) + context->motion.timestamp_delta};

    if (UNLIKELY(!fast_read_news(context, settings, frame, version, &news)))
        return false;

    RELOAD();

    const u32 payload_size = frame->size - frame->taken;
    const u32 udp_length = UDP_SIZE + RTP_SIZE + payload_size;
    const u32 before = get32(rtp);
    const u32 first = (before & 0xff7f0000) | news.marker << 16 | (u16)(before + 1);
    const u32 timestamp = news.timestamp;

    u64 sum = context->constant_sum +
              in_memory_order((u64)first + timestamp + 2 * udp_length + news.checksum);

    if (LIKELY(context->check == CHECK_VALID)) {
        u64 taken = frame->taken;

        FORGET(taken);
        if (UNLIKELY(
                !add_payload(&sum, OFFSET_BY(frame->body, taken % 16), payload_size, frame->end) ||
                !is_right_sum(sum)))
            return false;
    } else if (context->check == CHECK_HEADER) {
        if (!news.checksum || !is_right_sum(sum))
            return false;
        news.checksum = 0;
    }
    *(raw64 *)rtp = NET64((u64)first << 32 | timestamp);
    context->motion.id_delta = news.id_delta;
    if (version == 4)
        note_id_delta(context, news.stepped);
    fast_complete(context, version, fast_udp_at(version) + udp_length, news.id, news.checksum);
    RELOAD();
    context->motion.sequence = (context->motion.sequence + 1) & LINK_SEQUENCE;
    context->missing &= ~(1U << context->motion.sequence);
    context->fingerprint = fingerprint_of(load64(frame->body), frame->size);
    return true;
}

INLINE bool fast_iphc_restore(struct decompressor *context, struct fast_frame *frame, u32 version)
{
    const u32 flags = (u8)unpack(frame, 2);

    if (UNLIKELY((flags & ~NON_TCP_LONG_CID) != context->generation))
        return false;
    if (flags & NON_TCP_LONG_CID)
        unpack(frame, 1);

    const u16 id = version == 4 ? unpack(frame, 2) : 0;
    const u16 checksum = unpack_checksum(context, frame);

    fast_complete(context, version, fast_rtp_at(version) + frame->size - frame->taken, id,
                  checksum);
    return true;
}

/* The size of the stored header that takes the place of `frame->taken` octets; 0 to decline. */
INLINE u32 fast_decompress(struct decompressor *context, const struct codec_settings *settings,
                           struct fast_frame *frame, u32 version, bool iphc)
{
    const u32 header_size = fast_replaced_size(version, iphc);

    if (UNLIKELY(iphc != (frame->type == HC_COMPRESSED_NON_TCP) ||
                 frame->size > 0xffff - MAX_HEADER ||
                 frame->now - context->last_used >= FAST_MAX_PAUSE))
        return 0;
    if (UNLIKELY(iphc ? !fast_iphc_restore(context, frame, version)
                      : !fast_crtp_restore(context, settings, frame, version)))
        return 0;
    context->last_used = frame->now;
    context->packets++;
    context->octets_saved += header_size - frame->taken;
    return header_size;
}
