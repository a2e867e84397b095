#include "rohc/wire/feedback.h"

#include "rohc/wire/crc.h"

#define FEEDBACK_CODE_MAX 7
#define FEEDBACK_DATA_MAX 255

/* An option's first octet is its type and then its length. */
enum option {
    OPTION_CRC = 0x11,
    OPTION_REJECT = 0x20,
    OPTION_SN_NOT_VALID = 0x30,
    OPTION_SN = 0x41,
    OPTION_CONTEXT_MEMORY = 0x90, /* RFC 3843 section 3.7 */
};

void rohc_feedback_queue(struct feedback_queue *queue, struct feedback feedback)
{
    if (queue->count < FEEDBACK_QUEUE_MAX)
        queue->waiting[queue->count++] = feedback;
}

/* Every FEEDBACK-2 has a CRC, so any of them can ask for a mode. Returns the size. */
static u32 write_data(const struct feedback *feedback, bool large_cids, u8 *data)
{
    u32 options = feedback->sn_bits > FEEDBACK_2_SN_BITS ? (feedback->sn_bits - 5) / 8 : 0;
    u8 *at = data;

    if (large_cids)
        at = write_sdvl_value(at, feedback->cid);
    else if (feedback->cid)
        *at++ = ROHC_PADDING | feedback->cid;
    if (feedback->sn_bits == FEEDBACK_1_SN_BITS) {
        *at++ = feedback->sn;
        return at - data;
    }
    at = write16(at, feedback->type << 14 | feedback->mode << 12 |
                         low_bits(feedback->sn >> 8 * options, FEEDBACK_2_SN_BITS));
    while (options--) {
        *at++ = OPTION_SN;
        *at++ = feedback->sn >> 8 * options;
    }
    if (!feedback->sn_bits)
        *at++ = OPTION_SN_NOT_VALID;
    if (feedback->rejected)
        *at++ = OPTION_REJECT;
    *at++ = OPTION_CRC;
    *at = rohc_crc8_around(data, at - data + 1, at - data);
    return at - data + 1;
}

static u8 *write_element(const struct feedback *feedback, bool large_cids, u8 *at)
{
    u8 data[FEEDBACK_ELEMENT_MAX];
    const u32 size = write_data(feedback, large_cids, data);

    *at++ = ROHC_FEEDBACK | (size > FEEDBACK_CODE_MAX ? 0 : size);
    if (size > FEEDBACK_CODE_MAX)
        *at++ = size;
    return write_octets(at, data, size);
}

u8 *rohc_feedback_write(struct feedback_queue *queue, bool large_cids, u32 room, u8 *at)
{
    const u8 *const start = at;
    u32 kept = 0;

    for (u32 i = 0; i < queue->count; i++) {
        const struct feedback *const feedback = &queue->waiting[i];

        /* RFC 3241 section 4: all the CIDs in a packet are of one size. */
        if ((large_cids || feedback->cid <= SMALL_CID_MAX) &&
            at - start + FEEDBACK_ELEMENT_MAX <= room)
            at = write_element(feedback, large_cids, at);
        else
            queue->waiting[kept++] = *feedback;
    }
    queue->count = kept;
    return at;
}

/* `blanked` is a copy of the feedback data, in which every CRC field is set to zero. */
static bool read_options(struct reader *reader, const u8 *data, u8 *blanked,
                         struct feedback *feedback)
{
    bool sn_valid = true;
    u8 crc = 0;

    while (unread(reader) && !reader->failed) {
        const u8 option = read8(reader);
        const u8 *const value = read_octets(reader, option & 0x0f);

        if (value && option == OPTION_CRC) {
            /* RFC 4815 section 8.6: several must agree. */
            reader->failed |= feedback->checked && *value != crc;
            feedback->checked = true;
            crc = *value;
            blanked[value - data] = 0;
        } else if (value && option == OPTION_SN) {
            feedback->sn = feedback->sn << 8 | *value;
            feedback->sn_bits = feedback->sn_bits < 24 ? feedback->sn_bits + 8 : 32;
        }
        sn_valid &= option != OPTION_SN_NOT_VALID;
        feedback->rejected |= option == OPTION_REJECT || option == OPTION_CONTEXT_MEMORY;
    }
    if (!sn_valid)
        feedback->sn_bits = 0;
    return !reader->failed &&
           (!feedback->checked ||
            crc == rohc_crc_add(&rohc_crcs[CRC_8], crc_preset(CRC_8), blanked, reader->end - data));
}

static bool read_data(const u8 *data, u32 size, bool large_cids, struct feedback *feedback)
{
    struct reader reader = reader_of(data, size);
    u8 blanked[FEEDBACK_DATA_MAX];

    *feedback = (struct feedback){0};
    if (large_cids)
        feedback->cid = read_large_cid(&reader);
    else if (size > 1 && is_add_cid(data[0]))
        feedback->cid = read8(&reader) & SMALL_CID_MAX;
    if (unread(&reader) == 1) {
        feedback->sn = read8(&reader);
        feedback->sn_bits = FEEDBACK_1_SN_BITS;
        return !reader.failed;
    }

    const u16 word = read16(&reader);

    feedback->type = word >> 14;
    feedback->mode = word >> 12 & 3;
    feedback->sn = low_bits(word, FEEDBACK_2_SN_BITS);
    feedback->sn_bits = FEEDBACK_2_SN_BITS;
    memcpy(blanked, data, size);
    return feedback->type <= FEEDBACK_STATIC_NACK && read_options(&reader, data, blanked, feedback);
}

bool rohc_feedback_read(struct reader *reader, bool large_cids, struct feedback *feedback)
{
    const u32 code = read8(reader) & FEEDBACK_CODE_MAX;
    const u32 size = code ? code : read8(reader);
    const u8 *const data = read_octets(reader, size);

    return !reader->failed && read_data(data, size, large_cids, feedback);
}
