#include "spelling.h"

#include "base/text.h"
#include "wire/bytes.h"
#include "words.h"

#define SHOWN_OCTETS 32

static u16 header_checksum(const struct sample *sample)
{
    const u8 *udp = sample->ip.bytes + sample->transport_at;
    const u32 udp_size = get16(udp + 4);
    const u32 covered = 8 + 12 + 4 * (udp[8] & 0x0f);
    const u16 pseudo = pseudo_header_sum(sample->ip.bytes + sample->ip_at, 17, udp_size);

    return (u16)~internet_sum(pseudo, udp, covered < udp_size ? covered : udp_size) ?: 0xffff;
}

static bool copy_range(const struct sample *sample, u32 from, u32 to, struct packet *out)
{
    packet_append(out, sample->ip.bytes + from, to - from);
    return true;
}

static bool copy_part(const struct word *word, const struct sample *sample, struct packet *out)
{
    const u32 end = sample->ip.size - sample->padding;
    const struct {
        const char *name;
        u32 from;
        u32 to;
    } parts[] = {
        {"SUM", sample->checksum_at, sample->checksum_at + 2},
        {"ID", sample->ip_at + 4, sample->ip_at + 6},
        {"TS", sample->rtp_at + 4, sample->rtp_at + 8},
        {"RTP", sample->rtp_at, sample->data_at},
        {"TCP", sample->transport_at + 4, sample->data_at},
        {"DATA", sample->data_at, end},
        {"IP", 0, end},
    };

    for (size_t i = 0; i < ARRAY_SIZE(parts); i++)
        if (is_word(word, parts[i].name))
            return copy_range(sample, parts[i].from, parts[i].to, out);
    return word->text[0] == '@' && strchr(word->text, '-') &&
           copy_range(sample, number_of(word->text + 1), number_of(strchr(word->text, '-') + 1),
                      out);
}

static bool spell_hex(struct word word, const struct sample *sample, struct packet *out,
                      struct error *error)
{
    char *star = strchr(word.text, '*');
    const u32 times = star ? number_of(star + 1) : 1;

    if (star)
        *star = '\0';
    for (char *digit; (digit = strchr(word.text, 'n'));)
        *digit = "0123456789abcdef"[sample->number % 16];
    if (word.text[strspn(word.text, "0123456789abcdef")] || strlen(word.text) % 2)
        return fail(error, "neither octets nor a part of the packet: %s", word.text);

    const struct packet octets = hex_packet(word.text);

    for (u32 i = 0; i < times; i++)
        packet_append(out, octets.bytes, octets.size);
    return true;
}

static bool spell_word(const struct word *word, const struct sample *sample, struct packet *out,
                       struct error *error)
{
    if (is_word(word, "HDRSUM"))
        packet_append(out, (const u8[]){header_checksum(sample) >> 8, header_checksum(sample)}, 2);
    else if (is_word(word, "FLOW"))
        packet_append(out, &(u8){sample->flow}, 1);
    else if (is_word(word, "COUNT"))
        packet_append(out, &(u8){sample->number + 1}, 1);
    else if (!copy_part(word, sample, out))
        return spell_hex(*word, sample, out, error);
    return true;
}

static bool spell_full_header(struct word fields, const struct sample *sample, struct packet *out,
                              struct error *error)
{
    const u32 places[] = {sample->length_at[0], sample->length_at[1], sample->checksum_at};
    const char *rest = after_prefix(&fields, "FULL");
    u8 *start = out->bytes + out->size;
    struct packet values = {0};

    for (char *colon; (colon = strchr(fields.text, ':'));)
        *colon = ' ';
    for (struct word word; take_word(&rest, &word);)
        if (!spell_word(&word, sample, &values, error))
            return false;
    copy_range(sample, 0, sample->ip.size - sample->padding, out);
    for (u32 i = 0; i < ARRAY_SIZE(places) && i < values.size / 2; i++)
        memcpy(start + places[i], values.bytes + 2 * i, 2);
    return true;
}

bool spell(const char *text, const struct sample *sample, struct packet *out, struct error *error)
{
    for (struct word word; take_word(&text, &word);)
        if (!(after_prefix(&word, "FULL:") ? spell_full_header(word, sample, out, error)
                                           : spell_word(&word, sample, out, error)))
            return false;
    return true;
}

static struct printable shown(const u8 *bytes, u32 from, u32 size)
{
    struct printable hex = {""};

    for (u32 at = from; at < size && at < from + SHOWN_OCTETS; at++)
        text_append(hex.text, sizeof(hex.text), " %02x", bytes[at]);
    return hex;
}

bool expect_octets(const char *what, const struct packet *expected, const u8 *bytes, u32 size,
                   struct error *error)
{
    u32 at = 0;

    while (at < size && at < expected->size && bytes[at] == expected->bytes[at])
        at++;
    if (at == size && size == expected->size)
        return true;

    const u32 from = at < SHOWN_OCTETS / 2 ? 0 : at - SHOWN_OCTETS / 2;

    return fail(error, "%s differs at octet %u; from %u:\n  expected (%4u)%s\n  found    (%4u)%s",
                what, at, from, expected->size, shown(expected->bytes, from, expected->size).text,
                size, shown(bytes, from, size).text);
}
