/* Builds a flow's packet from the inside out. */
#include <string.h>

#include "flow.h"
#include "wire/bytes.h"

static const u8 protocols[] = {
#define X(identifier, name, protocol) protocol,
    FLOW_HEADERS(X)
#undef X
};

static bool is_ip(enum header header)
{
    return header == H_IPV4 || header == H_IPV4_PLUS || header == H_IPV6;
}

static u32 innermost_ip(const struct flow *flow)
{
    u32 index = flow->header_count - 1;

    while (index && !is_ip(flow->headers[index]))
        index--;
    return index;
}

static struct ip_fields ip_fields_of(const struct flow *flow, u32 index)
{
    const u32 *value = flow->fields;
    const bool inner = index == innermost_ip(flow);

    return (struct ip_fields){.version = flow->headers[index] == H_IPV6 ? 6 : 4,
                              .source = inner ? flow->source : (struct ip_address){0},
                              .destination = inner ? flow->destination : (struct ip_address){0},
                              .tos = inner ? value[F_TOS] : 0,
                              .ttl = value[inner ? F_TTL : F_OUTER_TTL],
                              .id = value[inner ? F_ID : F_OUTER_ID],
                              .dont_fragment = inner && value[F_DONT_FRAGMENT],
                              .flow_label = value[F_FLOW_LABEL]};
}

static void prepend(struct packet *packet, const u8 *header, u32 size)
{
    const u32 rest = packet->size;

    packet_append(packet, header, size);
    memmove(packet->bytes + size, packet->bytes, rest);
    memcpy(packet->bytes, header, size);
}

static void add_rtp(const struct flow *flow, struct packet *packet)
{
    const u32 *value = flow->fields;
    struct rtp_fields rtp = {.padding = value[F_RTP_PADDING],
                             .extension = value[F_RTP_EXTENSION],
                             .marker = value[F_MARKER],
                             .payload_type = value[F_PAYLOAD_TYPE],
                             .sequence = value[F_SEQUENCE],
                             .timestamp = value[F_TIMESTAMP],
                             .ssrc = value[F_SSRC],
                             .csrc_count = value[F_CSRC_COUNT]};

    for (u32 i = 0; i < ARRAY_SIZE(rtp.csrc); i++)
        rtp.csrc[i] = value[F_FIRST_CSRC] + i;

    const struct packet empty =
        rtp_packet(&(struct ip_fields){0}, &(struct udp_fields){0}, &rtp, NULL, 0);

    prepend(packet, empty.bytes + 28, empty.size - 28);
}

static void add_udp(const struct flow *flow, struct packet *packet)
{
    const struct ip_fields ip = ip_fields_of(flow, innermost_ip(flow));
    const struct udp_fields udp = {flow->fields[F_SOURCE_PORT], flow->fields[F_DESTINATION_PORT],
                                   flow->fields[F_CHECKSUM]};
    const struct packet whole = udp_packet(&ip, &udp, packet->bytes, packet->size);

    prepend(packet, whole.bytes + packet_ip_header_size(whole.bytes), 8);
}

static u16 tcp_checksum(const struct flow *flow, const struct packet *segment)
{
    const struct ip_fields ip = ip_fields_of(flow, innermost_ip(flow));
    const struct packet header = ip_packet(&ip, protocols[H_TCP], NULL, 0);
    const u16 pseudo = pseudo_header_sum(header.bytes, protocols[H_TCP], segment->size);
    const u16 valid = ~internet_sum(pseudo, segment->bytes, segment->size);
    const u16 checksums[] = {[CHECKSUM_VALID] = valid,
                             [CHECKSUM_ZERO] = 0,
                             [CHECKSUM_WRONG] = valid ^ 0x1234,
                             [CHECKSUM_UNFINISHED] = pseudo};

    return checksums[flow->fields[F_CHECKSUM]];
}

static void add_tcp(const struct flow *flow, struct packet *packet)
{
    const u32 *value = flow->fields;
    u8 header[20] = {[12] = (5 + flow->tcp_options.size / 4) << 4 | value[F_RESERVED], [13] = 0x10};

    put16(header, value[F_SOURCE_PORT]);
    put16(header + 2, value[F_DESTINATION_PORT]);
    put32(header + 4, value[F_SEQUENCE]);
    put32(header + 8, value[F_ACK]);
    for (u32 bit = 0; bit < 8; bit++)
        header[13] ^= value[F_FIN + bit] << bit;
    put16(header + 14, value[F_WINDOW]);
    put16(header + 18, value[F_URGENT_POINTER]);
    prepend(packet, flow->tcp_options.bytes, flow->tcp_options.size);
    prepend(packet, header, sizeof(header));
    put16(packet->bytes + 16, tcp_checksum(flow, packet));
}

/* The options are one that holds `rnd`, and then No Operation. */
static void add_ip(const struct flow *flow, u32 index, u8 next, struct packet *packet)
{
    const u32 *value = flow->fields;
    const struct ip_fields ip = ip_fields_of(flow, index);
    const bool plus = flow->headers[index] == H_IPV4_PLUS;
    u8 options[40] = {value[F_OPTION], 4, value[F_RANDOM] >> 8, value[F_RANDOM]};

    memset(options + 4, 1, sizeof(options) - 4);
    if (plus)
        prepend(packet, options, 4 * value[F_OPTION_WORDS]);
    *packet = ip_packet(&ip, next, packet->bytes, packet->size);
    if (plus) {
        packet->bytes[0] += value[F_OPTION_WORDS];
        put16(packet->bytes + 6, get16(packet->bytes + 6) | value[F_OFFSET]);
        packet_forward(packet, 0);
    }
}

#define PREPEND(packet, ...) \
    prepend(packet, (const u8[]){__VA_ARGS__}, sizeof((const u8[]){__VA_ARGS__}))
#define TWO(value)  (u8)((value) >> 8), (u8)(value)
#define FOUR(value) TWO((value) >> 16), TWO(value)

static void add_extension(const u32 *value, enum header header, u8 next, struct packet *packet)
{
    const u32 random = value[F_RANDOM];

    switch (header) {
    case H_HOP_BY_HOP: /* two octets of option data, and PadN */
        PREPEND(packet, next, 0, value[F_OPTION], 2, TWO(random), 1, 0);
        break;
    case H_DESTINATION: /* one octet of option data, between Pad1s */
        PREPEND(packet, next, 0, 0, value[F_OPTION], 1, (u8)random, 0, 0);
        break;
    case H_ROUTING:
        PREPEND(packet, next, 2, 4, value[F_SEGMENTS_LEFT], FOUR(0), FOUR(0x20010db8), FOUR(0),
                FOUR(0), FOUR(9));
        break;
    case H_FRAGMENT:
        PREPEND(packet, next, 0, TWO(value[F_OFFSET]), FOUR(random));
        break;
    case H_AH:
        PREPEND(packet, next, 2, 0, 0, FOUR(value[F_SPI]), FOUR(value[F_SEQUENCE]), FOUR(random));
        break;
    default:
        PREPEND(packet, FOUR(value[F_SPI]));
    }
}

static void add_header(const struct flow *flow, u32 index, struct packet *packet)
{
    const enum header header = flow->headers[index];
    const u8 next = index + 1 < flow->header_count ? protocols[flow->headers[index + 1]]
                                                   : flow->fields[F_PROTOCOL];

    if (is_ip(header))
        add_ip(flow, index, next, packet);
    else if (header == H_UDP)
        add_udp(flow, packet);
    else if (header == H_TCP)
        add_tcp(flow, packet);
    else if (header == H_RTP)
        add_rtp(flow, packet);
    else
        add_extension(flow->fields, header, next, packet);
}

static void note_header(struct sample *sample, enum header header, u32 at)
{
    if ((is_ip(header) || header == H_UDP) && !sample->length_at[1])
        sample->length_at[sample->length_at[0] != 0] =
            at + (header == H_IPV4 || header == H_IPV4_PLUS ? 2 : 4);
    if (is_ip(header))
        sample->ip_at = at;
    if (header == H_RTP)
        sample->rtp_at = at;
    if (header == H_UDP || header == H_TCP) {
        sample->transport_at = at;
        sample->checksum_at = at + (header == H_UDP ? 6 : 16);
    }
}

static void mistreat(const u32 *value, struct sample *sample)
{
    struct packet *packet = &sample->ip;

    if (value[F_FLIP] < packet->size)
        packet->bytes[value[F_FLIP]] ^= 1;
    packet->size -= value[F_CUT];
    sample->padding = value[F_PADDING];
    for (u32 i = 0; i < sample->padding; i++)
        packet_append(packet, &(u8){0xee}, 1);
}

void flow_build(const struct flow *flow, struct sample *sample)
{
    const u32 data_size = flow->fields[F_SIZE];
    struct packet *packet = &sample->ip;
    u32 from_end[MAX_HEADERS];

    *sample = (struct sample){.ip.size = data_size};
    for (u32 i = 0; i < data_size; i++)
        packet->bytes[i] =
            i < flow->first_data.size ? flow->first_data.bytes[i] : flow->packets % 64 + 7 * i;
    for (u32 index = flow->header_count; index--;) {
        add_header(flow, index, packet);
        from_end[index] = packet->size;
    }
    for (u32 index = 0; index < flow->header_count; index++)
        note_header(sample, flow->headers[index], packet->size - from_end[index]);
    sample->data_at = packet->size - data_size;
    mistreat(flow->fields, sample);
}
