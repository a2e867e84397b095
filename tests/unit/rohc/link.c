#include "link.h"

#include <stdio.h>

struct rohc_settings usual_settings(enum rohc_mode mode)
{
    const struct hc_limits limits = {.contexts = 16, .profiles = ROHC_ALL_PROFILES};

    return (struct rohc_settings){
        {.idle_timeout = 30, .reorder_depth = 1, .rohc_mode = mode}, limits, limits, .live = false};
}

struct link link_with(struct rohc_settings settings, enum profile profile)
{
    const struct flow flow = {
        .profile = profile,
        .ip.id = 0x2000,
        .udp.checksum = CHECKSUM_ZERO,
        .rtp = {.payload_type = 18, .sequence = 100, .timestamp = 16000, .ssrc = 0x11223344},
        .outer.id = 0x7000,
        .id_step = 1,
    };

    /* With only one to choose from, UDP too takes CID 0, which keeps the figures plain. */
    if (profile == UDP)
        settings.remote.contexts = 1;
    return (struct link){rohc_new(&settings), rohc_new(&settings), flow, .now = NS_PER_SECOND};
}

struct link link_new(enum rohc_mode mode, enum profile profile)
{
    return link_with(usual_settings(mode), profile);
}

struct link link_foreign(enum rohc_mode mode, enum profile profile)
{
    struct link link = link_new(mode, profile);

    link.foreign = true;
    return link;
}

struct link link_checked(enum rohc_mode mode)
{
    struct link link = link_new(mode, RTP);

    link.flow.udp.checksum = CHECKSUM_VALID;
    return link;
}

void link_free(struct link *link)
{
    rohc_free(link->near);
    rohc_free(link->far);
}

static struct packet plain_packet(const struct flow *flow)
{
    const u8 payload[] = {0x01, 0x02, 0x03, 0x04, 0x05};
    const u32 esp[] = {htobe32(flow->rtp.ssrc), htobe32(0x10000 + flow->rtp.sequence), 0xdeadbeef};

    if (flow->profile == RTP)
        return rtp_packet(&flow->ip, &flow->udp, &flow->rtp, payload, sizeof(payload));
    if (flow->profile == UDP)
        return udp_packet(&flow->ip, &flow->udp, payload, sizeof(payload));
    return ip_packet(&flow->ip, flow->profile == ESP ? 50 : 1, (const u8 *)esp, sizeof(esp));
}

void link_skip(struct link *link, int packets)
{
    link->flow.rtp.sequence += packets;
    link->flow.rtp.timestamp += 160 * packets;
    link->flow.ip.id += link->flow.id_step * packets;
    link->flow.outer.id += packets;
}

/* An IP header and `extensions` before the octets of `packet` from `at` on. */
static struct packet extended(const struct flow *flow, const struct ip_fields *ip,
                              const char *extensions, const struct packet *packet, u32 at)
{
    struct packet rest = hex_packet(extensions);

    packet_append(&rest, packet->bytes + at, packet->size - at);
    return ip_packet(ip, flow->first_extension, rest.bytes, rest.size);
}

struct packet link_packet(struct link *link)
{
    struct flow *const flow = &link->flow;
    struct packet packet = plain_packet(flow);

    if (flow->extensions)
        packet = extended(flow, &flow->ip, flow->extensions, &packet,
                          packet_ip_header_size(packet.bytes));
    if (flow->outer_extensions)
        packet = extended(flow, &flow->outer, flow->outer_extensions, &packet, 0);
    else if (flow->tunnelled)
        packet =
            ip_packet(&flow->outer, packet.bytes[0] >> 4 == 4 ? 4 : 41, packet.bytes, packet.size);
    link_skip(link, 1);
    flow->rtp.marker = false;
    return packet;
}

struct wire joined(const struct rohc_compressed *compressed)
{
    const struct rohc_packet *const parts = &compressed->packet;
    struct wire wire = {{0}, parts->header_size, parts->cid, compressed->large_cids};

    wire.packet.size = rohc_join(parts, wire.packet.bytes);
    return wire;
}

u8 first_octet(struct wire wire)
{
    return wire.packet.bytes[padding_of(&wire.packet)];
}

struct wire link_compress(struct link *link, const struct packet *packet)
{
    struct rohc_compressed compressed;

    link->now += PACKET_TIME;
    cr_assert_eq(
        rohc_compress(link->near, packet->bytes, packet->size, ANY_ROOM, link->now, &compressed),
        REASON_NONE);

    const struct wire wire = joined(&compressed);
    const u8 *const end = wire.packet.bytes + wire.header_size;

    /* A generated SN ends the dynamic chain. */
    if (first_octet(wire) == 0xfd)
        link->sn = end[-2] << 8 | end[-1];
    link->sn++;
    return wire;
}

void link_lose(struct link *link, u32 packets)
{
    while (packets--) {
        const struct packet packet = link_packet(link);

        link_compress(link, &packet);
    }
}

enum reason feed(struct rohc *rohc, const struct packet *packet, bool large_cids, u64 now)
{
    struct rohc_packet ip;

    return rohc_decompress(rohc, packet->bytes, packet->size, large_cids, now, &ip);
}

static void hexadecimal(const u8 *octets, u32 size, char text[401])
{
    text[0] = '\0';
    for (u32 i = 0; i < size && i < 200; i++)
        sprintf(text + 2 * i, "%02x", octets[i]);
}

void expect_octets(const u8 *octets, u32 size, const struct packet *expected, const char *what)
{
    char seen[401];
    char wanted[401];

    if (packet_equals(expected, octets, size))
        return;
    hexadecimal(octets, size, seen);
    hexadecimal(expected->bytes, expected->size, wanted);
    cr_assert_fail("%s\n     got %s\nexpected %s", what, seen, wanted);
}

enum reason link_deliver(struct link *link, const struct wire *wire, const struct packet *expected)
{
    struct rohc_compressed out = {0};
    const u32 skip = link->foreign && first_octet(*wire) == 0xfd ? padding_of(&wire->packet) : 0;
    const enum reason reason =
        rohc_decompress(link->far, wire->packet.bytes + skip, wire->packet.size - skip,
                        wire->large_cids, link->now, &out.packet);

    if (reason == REASON_NONE) {
        const struct wire restored = joined(&out);

        expect_octets(restored.packet.bytes, restored.packet.size, expected, "the restored packet");
    }
    if (!link->one_way && rohc_take_feedback(link->far, &out)) {
        const struct wire feedback = joined(&out);

        cr_assert_eq(feed(link->near, &feedback.packet, out.large_cids, link->now),
                     REASON_FEEDBACK);
    }
    return reason;
}

enum reason link_send(struct link *link)
{
    const struct packet packet = link_packet(link);
    const struct wire wire = link_compress(link, &packet);

    return link_deliver(link, &wire, &packet);
}

u32 link_dropped_of(struct link *link, u32 packets)
{
    u32 dropped = 0;

    while (packets--)
        dropped += link_send(link) != REASON_NONE;
    return dropped;
}

struct wire link_carry(struct link *link, u32 packets)
{
    struct wire wire = {0};

    while (packets--) {
        const struct packet packet = link_packet(link);

        wire = link_compress(link, &packet);

        const enum reason reason = link_deliver(link, &wire, &packet);

        cr_assert_eq(reason, REASON_NONE, "reason %d before SN %u", reason,
                     link->flow.rtp.sequence);
    }
    return wire;
}

void link_expect(struct link *link, const char *figure)
{
    const struct packet packet = link_packet(link);
    const struct wire wire = link_compress(link, &packet);
    const struct packet expected =
        draw_packet(figure, &(struct subject){&packet, link->flow.profile, link->sn - 1});

    expect_octets(wire.packet.bytes, wire.packet.size, &expected, figure);
    cr_assert_eq(link_deliver(link, &wire, &packet), REASON_NONE, "%s", figure);
}

enum reason link_offer(struct link *link, const char *figure)
{
    const struct packet packet = link_packet(link);
    const struct subject subject = {&packet, link->flow.profile, link->sn++};

    link->now += PACKET_TIME;
    return link_deliver(link, &(struct wire){.packet = draw_packet(figure, &subject)}, &packet);
}

static struct packet feedback_element(const char *figure)
{
    const struct packet data = draw_header(figure, NULL);
    struct packet element = data.size < 8 ? (struct packet){1, {0xf0 | data.size}}
                                          : (struct packet){2, {0xf0, data.size}};

    packet_append(&element, data.bytes, data.size);
    return element;
}

void link_expect_feedback(struct link *link, const char *figure)
{
    struct rohc_compressed out;

    cr_assert_eq(rohc_take_feedback(link->far, &out), figure != NULL, "expected %s",
                 figure ? figure : "no feedback");
    if (figure) {
        const struct packet expected = feedback_element(figure);

        expect_octets(out.packet.header, out.packet.header_size, &expected, figure);
    }
}

void link_give_feedback(struct link *link, const char *figure)
{
    const struct packet element = feedback_element(figure);

    cr_assert_eq(feed(link->near, &element, false, link->now), REASON_FEEDBACK);
}
