#include "offline/traffic.h"

#include <sys/param.h>

#include "base/clock.h"
#include "base/hash.h"
#include "capture/inner.h"
#include "wire/ip.h"
#include "wire/mpls.h"

#define MAX_WRAPPERS 8

/* A packet is taken to have left the machine by then, however long its queues. */
#define TRANSIT_NS (500 * NS_PER_MS)

#define DIGESTED_OCTETS 64

bool packet_is_rtp(const struct network_packet *ip)
{
    u8 protocol;
    const struct network_packet udp = packet_transport(ip, &protocol);

    return protocol == PROTOCOL_UDP && udp.size >= UDP_SIZE + RTP_SIZE &&
           looks_like_rtp(udp.data[UDP_SIZE], udp.data[UDP_SIZE + RTP_TYPE_AT]);
}

/* Labels on the link and mirrors always come off, and tunnels only with `inner`. */
static struct network_packet unwrapped(struct network_packet packet, bool inner)
{
    for (u32 depth = 0; depth < MAX_WRAPPERS; depth++) {
        struct network_packet next;

        if (!find_labelled_ip(&packet, inner, &next)) {
            const enum wrapper wrapper = packet_unwrap(&packet, &next);

            if (wrapper == WRAPPER_NONE || (wrapper == WRAPPER_TUNNEL && !inner))
                break;
        }
        packet = next;
    }
    return packet;
}

/* Of what a router leaves alone, even one that translates addresses and ports. */
static u64 digest_of(const struct network_packet *ip)
{
    u8 protocol;
    const struct network_packet transport = packet_transport(ip, &protocol);
    const struct network_packet data = packet_after(
        protocol ? transport : *ip, protocol == PROTOCOL_TCP || !protocol ? TCP_SIZE : UDP_SIZE, 0);
    const u32 facts[] = {
        packet_ip_size(ip) << 8 | protocol,
        ip->ether_type == ETHER_IPV4 ? get32(ip->data + IPV4_ID_AT) : 0,
        protocol == PROTOCOL_TCP && data.data ? get32(transport.data + TCP_SEQUENCE_AT) : 0,
        protocol == PROTOCOL_TCP && data.data ? get32(transport.data + TCP_ACK_AT) : 0};

    return hash_octets(hash_octets(HASH_START, facts, sizeof(facts)), data.data,
                       MIN(data.size, DIGESTED_OCTETS));
}

/* A packet that is seen twice at the same place was really sent twice. */
static bool is_repeat(struct traffic *traffic, const struct frame *frame,
                      const struct network_packet *ip)
{
    const struct sighting now = {digest_of(ip), frame->time_ns, frame_place(frame)};
    struct sighting *const first = &traffic->sightings[now.digest % SIGHTINGS];

    if (first->digest == now.digest && now.time_ns - first->time_ns < TRANSIT_NS &&
        (first->place.ifindex != now.place.ifindex ||
         (now.place.outgoing && !first->place.outgoing)))
        return true;
    *first = now;
    return false;
}

bool traffic_take(struct traffic *traffic, const struct frame *frame, struct network_packet *packet)
{
    *packet = unwrapped(frame_payload(frame), traffic->inner);
    if (frame_place(frame).is_known && packet_ip_size(packet) &&
        is_repeat(traffic, frame, packet)) {
        traffic->repeats++;
        return false;
    }

    const struct network_packet innermost = unwrapped(*packet, true);

    traffic->tunnelled_voice += innermost.data != packet->data && packet_is_rtp(&innermost);
    return true;
}

struct network_packet traffic_find_labels(const struct frame *frame, bool inner)
{
    struct network_packet packet = frame_payload(frame);
    struct network_packet ip;

    for (u32 depth = 0; depth < MAX_WRAPPERS; depth++) {
        struct network_packet next;
        const enum wrapper wrapper = packet_unwrap(&packet, &next);

        if (wrapper == WRAPPER_NONE ||
            (wrapper == WRAPPER_TUNNEL && !inner &&
             (next.ether_type != ETHER_MPLS || find_labelled_ip(&next, false, &ip))))
            break;
        packet = next;
    }
    return packet;
}
