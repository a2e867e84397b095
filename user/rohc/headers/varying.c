/*
 * The fields of AH and GRE that change while their list does not (RFC 3095 sections 5.8.4.2 and
 * 5.8.4.4, RFC 4815 section 5.8). They are written into the attempt's own copy of the list.
 */
#include "rohc/decompressor/decoder.h"

#define LONG_SEQUENCE 0x80

static struct lsb read_sequence(struct reader *body)
{
    if (unread(body) && *body->at & LONG_SEQUENCE)
        return (struct lsb){low_bits(read32(body), 31), 31};
    return (struct lsb){read8(body), 7};
}

void rohc_read_sequences(struct attempt *attempt, u32 level, u8 contents)
{
    struct lsb *const told = attempt->sequences[level];
    struct reader *const body = &attempt->body;

    told[VARYING_AH] = contents & EXT3_AH_SEQUENCE ? read_sequence(body) : (struct lsb){0};
    /* No list with an ESP header is ever taken. */
    body->failed |= (contents & EXT3_ESP_SEQUENCE) != 0;
    told[VARYING_GRE] = contents & EXT3_GRE_SEQUENCE ? read_sequence(body) : (struct lsb){0};
    attempt->sequences_read |= 1 << level;
}

/* Where the level's item of this kind lies in the list, or -1. */
static int find(const struct attempt *attempt, u32 level, enum varying kind, bool *carried)
{
    const struct rohc_list *const list = &attempt->header.lists[level];
    u32 position = 0;

    if (!(attempt->header.listed >> level & 1))
        return -1;
    for (const u8 *item = list->octets; item; item = next_extension(list, item)) {
        *carried =
            attempt->lists_read >> level & 1 && attempt->updates[level].carried >> position & 1;
        if (item_type(item) == (kind == VARYING_AH ? PROTOCOL_AH : PROTOCOL_GRE))
            return item - list->octets;
        position++;
    }
    return -1;
}

/* The same, but -1 too if it came whole with this packet. The list becomes the attempt's own. */
static int find_compressed(struct attempt *attempt, u32 level, enum varying kind)
{
    struct rohc_list *const list = &attempt->header.lists[level];
    u8 *const copy = attempt->updates[level].octets;
    bool carried;
    const int at = find(attempt, level, kind, &carried);

    if (at < 0 || carried)
        return -1;
    if (list->octets != copy)
        list->octets = memcpy(copy, list->octets, list->size);
    return at;
}

static void read_into(struct reader *body, u8 *field, u32 size)
{
    const u8 *const octets = read_octets(body, size);

    if (octets)
        memcpy(field, octets, size);
}

void rohc_read_varying(struct attempt *attempt, u32 level)
{
    u8 *const list = attempt->updates[level].octets;
    const int ah = find_compressed(attempt, level, VARYING_AH);
    const int gre = find_compressed(attempt, level, VARYING_GRE);

    if (ah >= 0)
        read_into(&attempt->body, list + ah + AH_DATA_AT,
                  extension_item_size(list + ah) - AH_DATA_AT);
    if (gre >= 0 && list[gre + 1] & GRE_CHECKSUM)
        read_into(&attempt->body, list + gre + GRE_ITEM_FIXED_SIZE, 2);
}

/* 0 if the item has no sequence number. */
static u32 sequence_at(const u8 *item)
{
    if (item[0] == PROTOCOL_AH)
        return AH_SEQUENCE_AT;
    return item[1] & GRE_SEQUENCE ? extension_item_size(item) - 4 : 0;
}

/*
 * Without bits, the number keeps its offset from the SN. With them, it is the first that has those
 * low bits (RFC 4815 section 8.9), since it counts upwards.
 */
static u32 sequence_now(u32 reference, s32 packets, struct lsb told)
{
    const u32 lowest = reference + (packets < 0 ? packets : 0);

    return told.bits ? lowest + lsb_distance(told, lowest, 0) : reference + packets;
}

void rohc_restore_sequences(const struct decoder *decoder, struct attempt *attempt)
{
    for (u32 level = 0; level < IP_LEVELS; level++) {
        const struct list_store *const store = decoder->lists[level];

        for (enum varying kind = 0; store && kind < VARYING_KINDS; kind++) {
            const struct sequence *const last = &store->received.sequences[kind];
            const bool told = attempt->sequences_read >> level & 1;
            const int at = find_compressed(attempt, level, kind);
            u8 *const item = attempt->updates[level].octets + (at < 0 ? 0 : at);
            const s32 packets =
                sn_distance(profile_of(&decoder->flow), attempt->header.state.sn, last->sn);

            if (at >= 0 && sequence_at(item))
                put32(item + sequence_at(item),
                      sequence_now(last->number, packets,
                                   told ? attempt->sequences[level][kind] : (struct lsb){0}));
        }
    }
}

void rohc_keep_sequences(struct decoder *decoder, const struct attempt *attempt)
{
    for (u32 level = 0; level < IP_LEVELS; level++) {
        struct list_store *const store = decoder->lists[level];

        for (enum varying kind = 0; store && kind < VARYING_KINDS; kind++) {
            bool carried;
            const int at = find(attempt, level, kind, &carried);
            const u8 *const item = at < 0 ? NULL : attempt->header.lists[level].octets + at;

            if (item && sequence_at(item))
                store->received.sequences[kind] =
                    (struct sequence){get32(item + sequence_at(item)), attempt->header.state.sn};
        }
    }
}
