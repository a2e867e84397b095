#include "oam/echo.h"

#include <string.h>

#include "base/clock.h"
#include "wire/checksum.h"

#define ECHO_VERSION    1
#define ECHO_FIXED_SIZE 32
#define TLV_HEADER_SIZE 4

enum tlv_type {
    TLV_FEC_STACK = 1,
    TLV_PAD = 3,
    TLV_VENDOR = 5,
    TLV_ERRORED = 9,
    TLV_REPLY_TOS = 10,
    TLV_FIRST_OPTIONAL = 0x8000,
};

#define ROUTER_ALERT 0x94040000 /* RFC 2113, with the value 0 */
#define LOOPBACK     0x7f000001

#define NTP_TO_UNIX_SECONDS 2208988800ULL

u64 echo_time(u64 time_of_day_ns)
{
    return (time_of_day_ns / NS_PER_SECOND + NTP_TO_UNIX_SECONDS) << 32 |
           (time_of_day_ns % NS_PER_SECOND << 32) / NS_PER_SECOND;
}

static size_t padded(size_t size)
{
    return (size + 3) & ~(size_t)3;
}

/* The last one's padding may be missing. */
static bool take_tlv(struct octets *rest, u16 *type, struct octets *value)
{
    if (rest->size < TLV_HEADER_SIZE || get16(rest->data + 2) > rest->size - TLV_HEADER_SIZE)
        return false;
    *type = get16(rest->data);
    *value = (struct octets){rest->data + TLV_HEADER_SIZE, get16(rest->data + 2)};

    const size_t whole = TLV_HEADER_SIZE + padded(value->size);
    const size_t taken = whole < rest->size ? whole : rest->size;

    *rest = (struct octets){rest->data + taken, rest->size - taken};
    return true;
}

static bool decode_tlvs(struct octets rest, struct echo *echo)
{
    struct octets value;
    u16 type;

    while (rest.size) {
        if (!take_tlv(&rest, &type, &value))
            return false;
        if (type == TLV_FEC_STACK) {
            for (; value.size; echo->fec_depth++)
                if (!take_tlv(&value, &echo->fec_type, &echo->fec))
                    return false;
        } else if (type == TLV_PAD) {
            echo->pad = value;
        } else if (type < TLV_FIRST_OPTIONAL && type != TLV_VENDOR && type != TLV_REPLY_TOS &&
                   !echo->unknown.size) {
            echo->unknown =
                (struct octets){value.data - TLV_HEADER_SIZE, TLV_HEADER_SIZE + value.size};
        }
    }
    return true;
}

static u64 sum_of(const u8 *octets, size_t size)
{
    u64 sum = 0;

    for (size_t at = 0; at < size; at++)
        sum += (u32)octets[at] << (at % 2 ? 0 : 8);
    return in_memory_order(sum);
}

static u64 udp_sum(const u8 *ip, const u8 *udp, size_t size)
{
    return sum_of(ip + IPV4_SOURCE_AT, 8) + NET16(PROTOCOL_UDP) + NET16(size) + sum_of(udp, size);
}

static u64 get64(const u8 *at)
{
    return (u64)get32(at) << 32 | get32(at + 4);
}

bool echo_decode(struct octets ip, struct echo *echo)
{
    if (ip.size < IPV4_SIZE)
        return false;

    const size_t header = 4 * (ip.data[0] & 0x0f);
    const size_t total = get16(ip.data + IPV4_LENGTH_AT);

    if (ip.data[0] >> 4 != 4 || header < IPV4_SIZE || total > ip.size ||
        total < header + UDP_SIZE + ECHO_FIXED_SIZE || fold(sum_of(ip.data, header)) != SUM_RIGHT ||
        ip.data[IPV4_PROTOCOL_AT] != PROTOCOL_UDP ||
        get16(ip.data + IPV4_FRAGMENT_AT) & IPV4_FRAGMENTED)
        return false;

    const u8 *const udp = ip.data + header;
    const u8 *const at = udp + UDP_SIZE;

    if (get16(udp + UDP_LENGTH_AT) != total - header || get16(at) != ECHO_VERSION ||
        (get16(udp + UDP_CHECKSUM_AT) && fold(udp_sum(ip.data, udp, total - header)) != SUM_RIGHT))
        return false;
    *echo = (struct echo){
        .source = get32(ip.data + IPV4_SOURCE_AT),
        .destination = get32(ip.data + IPV4_DESTINATION_AT),
        .source_port = get16(udp),
        .destination_port = get16(udp + 2),
        .flags = get16(at + 2),
        .type = at[ECHO_TYPE_AT],
        .reply_mode = at[5],
        .code = at[6],
        .subcode = at[7],
        .handle = get32(at + 8),
        .sequence = get32(at + 12),
        .sent = get64(at + 16),
        .received = get64(at + 24),
    };
    echo->malformed = !decode_tlvs(
        (struct octets){at + ECHO_FIXED_SIZE, total - header - UDP_SIZE - ECHO_FIXED_SIZE}, echo);
    return (echo->type == ECHO_REQUEST ? echo->destination_port : echo->source_port) == ECHO_PORT;
}

static u8 *put_word(u8 *at, u32 word)
{
    put32(at, word);
    return at + sizeof(word);
}

static u8 *put_tlv(u8 *at, u16 type, struct octets value)
{
    at = put_word(at, (u32)type << 16 | value.size);
    memset(mempcpy(at, value.data, value.size), 0, padded(value.size) - value.size);
    return at + padded(value.size);
}

static size_t tlv_size(struct octets value)
{
    return value.size ? TLV_HEADER_SIZE + padded(value.size) : 0;
}

static void put_message(u8 *at, const struct echo *echo)
{
    const u32 words[] = {ECHO_VERSION << 16 | echo->flags,
                         (u32)echo->type << 24 | echo->reply_mode << 16 | echo->code << 8 |
                             echo->subcode,
                         echo->handle,
                         echo->sequence,
                         echo->sent >> 32,
                         echo->sent,
                         echo->received >> 32,
                         echo->received};

    for (size_t i = 0; i < ARRAY_SIZE(words); i++)
        at = put_word(at, words[i]);
    if (echo->fec.size)
        at = put_tlv(put_word(at, TLV_FEC_STACK << 16 | tlv_size(echo->fec)), echo->fec_type,
                     echo->fec);
    if (echo->unknown.size)
        at = put_tlv(at, TLV_ERRORED, echo->unknown);
    if (echo->pad.size)
        put_tlv(at, TLV_PAD, echo->pad);
}

/* Sections 4.3 and 4.5: a request has a TTL of 1 and the router alert option, and a reply neither.
 */
size_t echo_encode(const struct echo *echo, u8 ip[ECHO_MOST_SIZE])
{
    const bool is_request = echo->type == ECHO_REQUEST;
    const size_t header = IPV4_SIZE + (is_request ? sizeof(u32) : 0);
    const size_t length = UDP_SIZE + ECHO_FIXED_SIZE +
                          (echo->fec.size ? TLV_HEADER_SIZE + tlv_size(echo->fec) : 0) +
                          tlv_size(echo->unknown) + tlv_size(echo->pad);
    u8 *const udp = ip + header;

    if (header + length > ECHO_MOST_SIZE)
        return 0;
    put32(ip, (0x40 | header / 4) << 24 | (header + length));
    put32(ip + IPV4_ID_AT, echo->sequence << 16);
    put32(ip + IPV4_TTL_AT, (is_request ? 1U : 255U) << 24 | PROTOCOL_UDP << 16);
    put32(ip + IPV4_SOURCE_AT, echo->source);
    put32(ip + IPV4_DESTINATION_AT, echo->destination);
    if (is_request)
        put32(ip + IPV4_SIZE, ROUTER_ALERT);
    *(raw16 *)(ip + IPV4_CHECKSUM_AT) = ~fold(sum_of(ip, header));
    put32(udp, (u32)echo->source_port << 16 | echo->destination_port);
    put32(udp + UDP_LENGTH_AT, length << 16);
    put_message(udp + UDP_SIZE, echo);
    *(raw16 *)(udp + UDP_CHECKSUM_AT) = udp_checksum_of(udp_sum(ip, udp, length));
    return header + length;
}

/* Section 3.2.9. */
static void write_pseudowire_fec(u8 fec[ECHO_FEC_SIZE], const struct address *sender,
                                 const struct address *remote, const struct pw_config *config)
{
    memcpy(fec, sender->octets, 4);
    memcpy(fec + 4, remote->octets, 4);
    put32(fec + 8, config->pw_id);
    put16(fec + 12, config->kind);
}

/* A static pseudowire has no FEC, so its label is named by the Nil FEC (section 3.2.17). */
struct echo echo_request_for(const struct pw *pw, u8 fec[ECHO_FEC_SIZE])
{
    const bool signalled = pw_is_signalled(&pw->config);

    if (signalled)
        write_pseudowire_fec(fec, &pw->config.router_id, &pw->config.peer, &pw->config);
    else
        put32(fec, pw->out_label << MPLS_LABEL_SHIFT);
    return (struct echo){
        .source = get32(pw->config.router_id.octets),
        .destination = LOOPBACK,
        .source_port = ECHO_PORT,
        .destination_port = ECHO_PORT,
        .flags = ECHO_VALIDATE_FEC,
        .type = ECHO_REQUEST,
        .reply_mode = ECHO_REPLY_BY_CHANNEL,
        .fec_type = signalled ? ECHO_FEC_PSEUDOWIRE : ECHO_FEC_NIL,
        .fec = {fec, signalled ? ECHO_FEC_SIZE : MPLS_ENTRY_SIZE},
    };
}

/* Section 4.4.1. Some routers count the padding in the length, and the old form has no sender. */
static enum echo_code judge_fec(const struct pw *pw, const struct echo *request)
{
    const size_t skipped = request->fec_type == ECHO_FEC_OLD_PSEUDOWIRE ? 4 : 0;
    u8 ours[ECHO_FEC_SIZE];

    if (request->fec_type == ECHO_FEC_NIL && request->fec.size == MPLS_ENTRY_SIZE)
        return mpls_label(get32(request->fec.data)) == pw->in_label ? ECHO_EGRESS
                                                                    : ECHO_OTHER_LABEL;
    if (request->fec_type != ECHO_FEC_PSEUDOWIRE && !skipped)
        return ECHO_NO_MAPPING;
    if (request->fec.size < sizeof(ours) - skipped)
        return ECHO_MALFORMED;
    write_pseudowire_fec(ours, &pw->config.peer, &pw->config.router_id, &pw->config);
    return memcmp(request->fec.data, ours + skipped, sizeof(ours) - skipped) ? ECHO_OTHER_LABEL
                                                                             : ECHO_EGRESS;
}

struct echo echo_answer(const struct pw *pw, const struct echo *request, u64 time_of_day_ns)
{
    const enum echo_code code = request->malformed || !request->fec_depth ? ECHO_MALFORMED
                                : request->unknown.size                   ? ECHO_NOT_UNDERSTOOD
                                                                          : judge_fec(pw, request);
    const bool copies_pad = request->pad.size && request->pad.data[0] == ECHO_COPY_PAD;

    return (struct echo){
        .source = get32(pw->config.router_id.octets),
        .destination = request->source,
        .source_port = ECHO_PORT,
        .destination_port = request->source_port,
        .type = ECHO_REPLY,
        .reply_mode = request->reply_mode,
        .code = code,
        .subcode = code > ECHO_NOT_UNDERSTOOD ? request->fec_depth : 0,
        .handle = request->handle,
        .sequence = request->sequence,
        .sent = request->sent,
        .received = echo_time(time_of_day_ns),
        .pad = copies_pad ? request->pad : (struct octets){0},
        .unknown = code == ECHO_NOT_UNDERSTOOD ? request->unknown : (struct octets){0},
    };
}

const char *echo_code_text(u8 code)
{
    switch (code) {
    case ECHO_MALFORMED:
        return "the peer finds the request malformed";
    case ECHO_NOT_UNDERSTOOD:
        return "the peer does not understand the request";
    case ECHO_NO_MAPPING:
        return "the peer has no such pseudowire";
    case ECHO_OTHER_LABEL:
        return "the label leads to another pseudowire";
    default:
        return "see RFC 8029 section 3.1";
    }
}
