#include "figure.h"

#include <criterion/criterion.h>
#include <ctype.h>
#include <stdio.h>

/* What RFC 3095 section 5.7.7 makes of a packet. */
struct dissection {
    struct packet fixed;   /* CRC-STATIC */
    struct packet varying; /* CRC-DYNAMIC */
    u64 field[128];        /* by letter */
    u32 size;
};

u32 plain_crc(u32 width, const u8 *octets, u32 size)
{
    const u32 polynomial = width == 3 ? 0x6 : width == 7 ? 0x79 : width == 8 ? 0xe0 : 0xedb88320;
    u32 crc = (1ULL << width) - 1;

    for (u32 bit = 0; bit < size * 8; bit++)
        crc = crc >> 1 ^ ((crc ^ octets[bit / 8] >> bit % 8) & 1 ? polynomial : 0);
    return crc;
}

static u32 number_at(const u8 *at, u32 size)
{
    u32 number = 0;

    while (size--)
        number = number << 8 | *at++;
    return number;
}

/* `classes` has an S or a D for each of the first octets; the rest are static. */
static void classify(struct dissection *parts, const u8 *bytes, const char *classes, u32 size)
{
    for (u32 i = 0; i < size; i++) {
        const bool varies = i < strlen(classes) && classes[i] == 'D';

        packet_append(varies ? &parts->varying : &parts->fixed, bytes + parts->size++, 1);
    }
}

/*
 * RFC 2890's optional words: the checksum with two reserved octets, the key, the sequence number.
 */
static u8 dissect_gre(struct dissection *parts, const u8 *bytes)
{
    const u8 *const gre = bytes + parts->size;

    classify(parts, bytes, "", 4);
    classify(parts, bytes, "DDSS", gre[0] & 0x80 ? 4 : 0);
    classify(parts, bytes, "", gre[0] & 0x20 ? 4 : 0);
    classify(parts, bytes, "DDDD", gre[0] & 0x10 ? 4 : 0);
    return number_at(gre + 2, 2) == 0x0800 ? 4 : 41;
}

/* Section 5.8.7. */
static u8 dissect_extensions(struct dissection *parts, const u8 *bytes, u8 next)
{
    for (;;) {
        const u8 *const header = bytes + parts->size;

        if (next == 47)
            return dissect_gre(parts, bytes);
        if (next == 51) {
            for (u32 word = 0; word < header[1] + 2U; word++)
                classify(parts, bytes, "DDDD", 4);
        } else if (next == 55) {
            classify(parts, bytes, "", header[1] & 0x80 ? 12 : 8);
        } else if (next == 0 || next == 43 || next == 60) {
            classify(parts, bytes, "", 8 + 8 * header[1]);
        } else {
            return next;
        }
        next = header[0];
    }
}

static u8 dissect_ip(struct dissection *parts, const u8 *bytes)
{
    const u8 *const ip = bytes + parts->size;

    if (ip[0] >> 4 == 4) {
        parts->field['o'] = parts->field['r'];
        parts->field['r'] = number_at(ip + 4, 2);
        classify(parts, bytes, "SSDDDDSSSSDD", 20);
        return dissect_extensions(parts, bytes, ip[9]);
    }
    classify(parts, bytes, "SSSSDD", 40);
    return dissect_extensions(parts, bytes, ip[6]);
}

static void dissect(const struct subject *subject, struct dissection *parts)
{
    const u8 *const bytes = subject->packet->bytes;
    const u8 next = dissect_ip(parts, bytes);

    if (next == 4 || next == 41)
        dissect_ip(parts, bytes);

    const u8 *const transport = bytes + parts->size;

    parts->field['s'] = subject->profile == ESP ? number_at(transport + 4, 4) : subject->sn;
    parts->field['k'] = number_at(transport + 6, 2);
    if (subject->profile != IP)
        classify(parts, bytes, "SSSSDDDD", 8);
    if (subject->profile == RTP) {
        parts->field['s'] = number_at(transport + 10, 2);
        parts->field['u'] = number_at(transport + 12, 4);
        parts->field['t'] = parts->field['u'] / 160;
        classify(parts, bytes, "SDDDDDDD", 12 + 4 * (transport[8] & 0x0f));
    }
    parts->field['i'] = (u16)(parts->field['r'] - parts->field['s']);
    parts->field['o'] = (u16)(parts->field['o'] - parts->field['s']);
    packet_append(&parts->fixed, parts->varying.bytes, parts->varying.size);
}

static void append_bits(struct packet *header, u32 *bits, u64 value, u32 count)
{
    for (; count--; ++*bits)
        header->bytes[*bits / 8] |= (value >> count & 1) << (7 - *bits % 8);
}

static u32 bits_of_field(const char *figure, char letter)
{
    u32 total = 0;

    for (const char *at = figure; *at; at++) {
        if (*at == letter && (at == figure || at[-1] == ' '))
            total += strtoul(at + 1, NULL, 10);
    }
    return total;
}

u32 padding_of(const struct packet *packet)
{
    u32 size = 0;

    while (size < packet->size && packet->bytes[size] == 0xe0)
        size++;
    return size;
}

static struct packet draw(const char *figure, const struct dissection *parts)
{
    struct packet header = {0};
    char word[200];
    u32 bits = 0;
    u32 own_crc_at = 0;

    for (int length; sscanf(figure, " %199s%n", word, &length) == 1;) {
        const u32 count = strtoul(word + 1, NULL, 10);

        figure += length;
        if (word[0] == 'x') {
            const struct packet octets = hex_packet(word + 1);

            for (u32 i = 0; i < octets.size; i++)
                append_bits(&header, &bits, octets.bytes[i], 8);
        } else if (isdigit(word[0])) {
            append_bits(&header, &bits, strtoul(word, NULL, 2), strlen(word));
        } else if (strcmp(word, "c8") == 0) {
            own_crc_at = bits / 8;
            bits += 8;
        } else {
            append_bits(&header, &bits,
                        word[0] == 'c'
                            ? plain_crc(count, parts->fixed.bytes, parts->fixed.size)
                            : parts->field[(u8)word[0]] >> bits_of_field(figure, word[0]),
                        count);
        }
    }
    cr_assert(bits % 8 == 0, "the figure has %u bits", bits);
    header.size = bits / 8;
    if (own_crc_at)
        header.bytes[own_crc_at] =
            plain_crc(8, header.bytes + padding_of(&header), header.size - padding_of(&header));
    return header;
}

struct packet draw_header(const char *figure, const struct subject *subject)
{
    struct dissection parts = {0};

    if (subject)
        dissect(subject, &parts);
    return draw(figure, &parts);
}

struct packet draw_packet(const char *figure, const struct subject *subject)
{
    struct dissection parts = {0};

    dissect(subject, &parts);

    struct packet packet = draw(figure, &parts);

    packet_append(&packet, subject->packet->bytes + parts.size, subject->packet->size - parts.size);
    return packet;
}
