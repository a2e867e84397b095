#include "rohc/wire/segment.h"

#include "rohc/reach.h"
#include "rohc/rohc.h"
#include "rohc/wire/crc.h"

/* HDLC sends the complement of the register, lowest octet first (RFC 1662 appendix C.3). */
static void put_check(u8 *at, u32 state)
{
    put32(at, __builtin_bswap32(~state));
}

void rohc_segmenter_start(struct rohc_segmenter *segmenter, const struct rohc_packet *packet)
{
    /* RFC 5795 section 5.2.5.1: a unit holds no padding, so an IR's marks go before each segment.
     */
    const u32 marks = marks_of(packet->header, packet->header_size);
    const u32 state = rohc_fcs_add(FCS_PRESET, packet->header + marks, packet->header_size - marks);

    *segmenter = (struct rohc_segmenter){.unit = *packet, .done = marks, .marks = marks};
    put_check(segmenter->check, rohc_fcs_add(state, packet->payload, packet->payload_size));
}

u32 rohc_next_segment(struct rohc_segmenter *segmenter, u8 *segment, u32 room)
{
    const struct rohc_packet *const unit = &segmenter->unit;
    const u32 check_at = unit->header_size + unit->payload_size;
    const u32 total = check_at + SEGMENT_CHECK_SIZE;
    u32 size = 1 + segmenter->marks;

    if (segmenter->done == total)
        return 0;
    for (; size < room && segmenter->done < total; size++) {
        const u32 at = segmenter->done++;

        segment[size] = at < unit->header_size ? unit->header[at]
                        : at < check_at        ? unit->payload[at - unit->header_size]
                                               : segmenter->check[at - check_at];
    }
    memset(segment, ROHC_PADDING, segmenter->marks);
    segment[segmenter->marks] = ROHC_SEGMENT | (segmenter->done == total);
    return size;
}

static enum reason finish(const struct reassembly *unit, u32 size, struct reader *reader)
{
    u8 check[SEGMENT_CHECK_SIZE];

    if (size <= SEGMENT_CHECK_SIZE || size > unit->capacity)
        return REASON_MALFORMED;
    size -= SEGMENT_CHECK_SIZE;
    put_check(check, rohc_fcs_add(FCS_PRESET, unit->octets, size));
    if (memcmp(check, unit->octets + size, sizeof(check)) != 0)
        return REASON_BAD_CHECKSUM;
    *reader = reader_of(unit->octets, size);
    return REASON_NONE;
}

enum reason rohc_reassemble(struct reassembly *unit, bool large_cids, struct reader *reader)
{
    const bool final = read8(reader) & 1;
    /* RFC 3241 section 4: a unit's segments all have one size of CID. */
    const u32 before = unit->large_cids == large_cids ? unit->size : 0;
    const bool fits = before + unread(reader) <= unit->capacity;
    const u32 size = fits ? before + unread(reader) : unit->capacity + 1;

    if (fits && unread(reader))
        memcpy(unit->octets + before, reader->at, unread(reader));
    unit->large_cids = large_cids;
    unit->size = final ? 0 : size;
    if (final)
        return finish(unit, size, reader);
    return fits ? REASON_SEGMENT : REASON_MALFORMED;
}
