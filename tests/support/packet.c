#include "support/packet.h"

#include <arpa/inet.h>
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "wire/bytes.h"

enum {
    IPV4_SIZE = 20,
    IPV6_SIZE = 40,
    UDP_SIZE = 8,
    RTP_SIZE = 12
};

static void require(bool condition, const char *what)
{
    if (condition)
        return;
    fprintf(stderr, "cannot build the packet: %s\n", what);
    abort();
}

struct ip_address ip_address(const char *text)
{
    struct ip_address address = {.version = strchr(text, ':') ? 6 : 4};

    require(inet_pton(address.version == 6 ? AF_INET6 : AF_INET, text, address.bytes) == 1,
            "not an IP address");
    return address;
}

u16 internet_sum(u32 sum, const u8 *bytes, u32 size)
{
    for (u32 i = 0; i < size; i++)
        sum += i % 2 ? bytes[i] : bytes[i] << 8;
    while (sum >> 16)
        sum = (sum & 0xffff) + (sum >> 16);
    return sum;
}

u16 pseudo_header_sum(const u8 *ip_header, u8 protocol, u32 size)
{
    if (ip_header[0] >> 4 == 6)
        return internet_sum(protocol + size, ip_header + 8, 32);
    return internet_sum(protocol + size, ip_header + 12, 8);
}

void packet_append(struct packet *packet, const u8 *bytes, u32 size)
{
    require(size <= PACKET_CAPACITY - packet->size, "too long");
    if (size)
        memcpy(packet->bytes + packet->size, bytes, size);
    packet->size += size;
}

bool packet_equals(const struct packet *packet, const u8 *bytes, u32 size)
{
    return packet->size == size && memcmp(packet->bytes, bytes, size) == 0;
}

u32 packet_ip_header_size(const u8 *bytes)
{
    return bytes[0] >> 4 == 6 ? IPV6_SIZE : (bytes[0] & 0x0f) * 4;
}

void set_ipv4_checksum(u8 *header)
{
    put16(header + 10, 0);
    put16(header + 10, ~internet_sum(0, header, packet_ip_header_size(header)));
}

void packet_forward(struct packet *packet, u8 hops)
{
    if (packet->bytes[0] >> 4 == 6) {
        packet->bytes[7] -= hops;
        return;
    }
    packet->bytes[8] -= hops;
    set_ipv4_checksum(packet->bytes);
}

static struct ip_fields with_defaults(struct ip_fields ip)
{
    static const struct ip_address ipv4[] = {{4, {198, 51, 100, 2}}, {4, {203, 0, 113, 2}}};
    static const struct ip_address ipv6[] = {{6, {0x20, 0x01, 0x0d, 0xb8, 0, 1, [15] = 2}},
                                             {6, {0x20, 0x01, 0x0d, 0xb8, 0, 2, [15] = 2}}};

    ip.version = ip.version ?: ip.destination.version ?: 4;
    ip.ttl = ip.ttl ?: 64;
    if (!ip.source.version)
        ip.source = ip.version == 6 ? ipv6[0] : ipv4[0];
    if (!ip.destination.version)
        ip.destination = ip.version == 6 ? ipv6[1] : ipv4[1];
    require(ip.source.version == ip.version && ip.destination.version == ip.version,
            "addresses of the wrong IP version");
    return ip;
}

static u32 write_ipv4(u8 *header, const struct ip_fields *ip, u8 protocol, u32 payload_size)
{
    header[0] = 0x45;
    header[1] = ip->tos;
    put16(header + 2, IPV4_SIZE + payload_size);
    put16(header + 4, ip->id);
    put16(header + 6, ip->dont_fragment ? 0x4000 : 0);
    header[8] = ip->ttl;
    header[9] = protocol;
    memcpy(header + 12, ip->source.bytes, 4);
    memcpy(header + 16, ip->destination.bytes, 4);
    set_ipv4_checksum(header);
    return IPV4_SIZE;
}

static u32 write_ipv6(u8 *header, const struct ip_fields *ip, u8 protocol, u32 payload_size)
{
    put32(header, 6U << 28 | ip->tos << 20 | (ip->flow_label & 0xfffff));
    put16(header + 4, payload_size);
    header[6] = protocol;
    header[7] = ip->ttl;
    memcpy(header + 8, ip->source.bytes, 16);
    memcpy(header + 24, ip->destination.bytes, 16);
    return IPV6_SIZE;
}

/* Makes `packet` an IP header for `size` octets that the caller goes on to append. */
static void open_ip(struct packet *packet, const struct ip_fields *fields, u8 protocol, u32 size)
{
    const struct ip_fields ip = with_defaults(*fields);

    packet->size = (ip.version == 6 ? write_ipv6 : write_ipv4)(packet->bytes, &ip, protocol, size);
}

static void open_udp(struct packet *packet, const struct ip_fields *ip,
                     const struct udp_fields *udp, u32 size)
{
    u8 header[UDP_SIZE] = {0};

    put16(header, udp->source_port ?: 10000);
    put16(header + 2, udp->destination_port ?: 20000);
    put16(header + 4, UDP_SIZE + size);
    open_ip(packet, ip, IPPROTO_UDP, UDP_SIZE + size);
    packet_append(packet, header, UDP_SIZE);
}

static void close_udp(struct packet *packet, enum udp_checksum kind)
{
    u8 *header = packet->bytes + packet_ip_header_size(packet->bytes);
    const u32 size = get16(header + 4);
    const u16 pseudo = pseudo_header_sum(packet->bytes, IPPROTO_UDP, size);
    const u16 valid = (u16)~internet_sum(pseudo, header, size) ?: 0xffff;
    const u16 checksums[] = {
        [CHECKSUM_VALID] = valid,
        [CHECKSUM_ZERO] = 0,
        [CHECKSUM_WRONG] = (valid + 0x1234) % 0xffff + 1,
        [CHECKSUM_UNFINISHED] = pseudo,
    };

    put16(header + 6, checksums[kind]);
}

struct packet ip_packet(const struct ip_fields *ip, u8 protocol, const u8 *payload, u32 size)
{
    struct packet packet;

    open_ip(&packet, ip, protocol, size);
    packet_append(&packet, payload, size);
    return packet;
}

struct packet udp_packet(const struct ip_fields *ip, const struct udp_fields *udp,
                         const u8 *payload, u32 size)
{
    struct packet packet;

    open_udp(&packet, ip, udp, size);
    packet_append(&packet, payload, size);
    close_udp(&packet, udp->checksum);
    return packet;
}

static u32 write_rtp(u8 *header, const struct rtp_fields *rtp)
{
    require(rtp->csrc_count <= ARRAY_SIZE(rtp->csrc), "too many CSRCs");
    header[0] = 0x80 | rtp->padding << 5 | rtp->extension << 4 | rtp->csrc_count;
    header[1] = rtp->marker << 7 | rtp->payload_type;
    put16(header + 2, rtp->sequence);
    put32(header + 4, rtp->timestamp);
    put32(header + 8, rtp->ssrc);
    for (u32 i = 0; i < rtp->csrc_count; i++)
        put32(header + RTP_SIZE + 4 * i, rtp->csrc[i]);
    return RTP_SIZE + 4 * rtp->csrc_count;
}

struct packet rtp_packet(const struct ip_fields *ip, const struct udp_fields *udp,
                         const struct rtp_fields *rtp, const u8 *payload, u32 size)
{
    u8 header[RTP_SIZE + sizeof(rtp->csrc)];
    const u32 header_size = write_rtp(header, rtp);
    struct packet packet;

    open_udp(&packet, ip, udp, header_size + size);
    packet_append(&packet, header, header_size);
    packet_append(&packet, payload, size);
    close_udp(&packet, udp->checksum);
    return packet;
}

struct packet hex_packet(const char *text)
{
    struct packet packet = {0};

    while (*(text += strspn(text, " :\n"))) {
        require(isxdigit(text[0]) && isxdigit(text[1]), "not pairs of hexadecimal digits");

        const u8 octet = strtoul((char[]){text[0], text[1], '\0'}, NULL, 16);

        packet_append(&packet, &octet, 1);
        text += 2;
    }
    return packet;
}

void packet_mend_checksum(struct packet *packet)
{
    const u32 at = packet_ip_header_size(packet->bytes);
    const u8 protocol = packet->bytes[packet->bytes[0] >> 4 == 4 ? 9 : 6];
    const u32 field_at = at + (protocol == IPPROTO_TCP ? 16 : 6);
    u8 *field = packet->bytes + field_at;

    if (field_at + 2 > packet->size ||
        !(protocol == IPPROTO_TCP || (protocol == IPPROTO_UDP && get16(field))))
        return;
    put16(field, 0);

    const u32 size = packet->size - at;
    const u16 sum =
        ~internet_sum(pseudo_header_sum(packet->bytes, protocol, size), packet->bytes + at, size);

    put16(field, sum || protocol == IPPROTO_TCP ? sum : 0xffff);
}
