#include "slowpath/forward.h"

#include "base/clock.h"
#include "maps/egress.h"
#include "wire/ip.h"

/* Feedback waits for a ride only on a pseudowire that has sent a packet this lately. */
#define RIDE_LIKELY_NS (50 * NS_PER_MS)

#define FRONT_MAX (ETHERNET_HEADER_SIZE + 8 * MPLS_ENTRY_SIZE + HC_CONTROL_SIZE)

/* One frame, and the channel that is locked for it. */
struct job {
    struct forwarder *forwarder;
    struct pw_channel *channel;
    struct ticket ticket;
    u8 *frame;
    u32 size;
};

/* The agent writes the other copy and then flips `current`, so a copy taken at once is whole. */
static struct egress egress_now(const struct forwarder *forwarder, u32 slot)
{
    const struct pseudowire *const pw = maps_pseudowire(forwarder->channels->maps, slot);

    return pw->egress[__atomic_load_n(&pw->current, __ATOMIC_ACQUIRE) & 1];
}

static u32 room_of(const struct egress *egress)
{
    return egress->room - HC_CONTROL_SIZE;
}

/* How a packet leaves for the peer. */
struct departure {
    struct egress egress;
    u32 dscp;
    u32 priority;
    bool large_cids;
};

static enum reason send_whole(struct forwarder *forwarder, const struct departure *departure,
                              const struct rohc_packet *packet)
{
    const u32 link_size = link_size_of(&departure->egress);
    const u32 type = departure->large_cids ? HC_ROHC_LARGE_CIDS : HC_ROHC_SMALL_CIDS;
    const struct ticket ticket = {.ifindex = departure->egress.ifindex,
                                  .priority = departure->priority};
    u8 front[FRONT_MAX];

    write_link(front, &departure->egress, departure->dscp);
    put16(front + link_size, hc_control(type, packet->header_size + packet->payload_size));
    return outlet_to_core(&forwarder->outlet, ticket,
                          &(struct parcel){front, link_size + HC_CONTROL_SIZE, *packet});
}

/* Nothing may come between a packet's segments, so they leave before the lock is given up. */
static enum reason send_segments(struct forwarder *forwarder, const struct departure *departure,
                                 const struct rohc_packet *packet)
{
    u8 octets[SOCKET_FRAME_SIZE];
    const u32 room =
        room_of(&departure->egress) < sizeof(octets) ? room_of(&departure->egress) : sizeof(octets);
    struct rohc_packet segment = {.header = octets};
    struct rohc_segmenter segmenter;
    enum reason reason = REASON_NONE;

    rohc_segmenter_start(&segmenter, packet);
    while (reason == REASON_NONE &&
           (segment.header_size = rohc_next_segment(&segmenter, octets, room)))
        reason = send_whole(forwarder, departure, &segment);
    outlet_flush(&forwarder->outlet);
    return reason;
}

/* As the kernel does it (RFC 1624), so that a wrong header checksum stays wrong. */
static void lower_ttl(u8 *ip)
{
    if (ip[0] >> 4 != 4) {
        ip[IPV6_HOP_LIMIT_AT]--;
        return;
    }

    const u32 checksum = get16(ip + IPV4_CHECKSUM_AT) + 0x0100;

    ip[IPV4_TTL_AT]--;
    put16(ip + IPV4_CHECKSUM_AT, checksum + (checksum >= 0xffff));
}

static enum reason compress(const struct job *job)
{
    struct forwarder *const forwarder = job->forwarder;
    const u32 slot = job->ticket.pseudowire;
    u8 *const ip = job->frame + job->ticket.payload_at;
    const u32 size = job->size - job->ticket.payload_at;
    struct departure departure = {egress_now(forwarder, slot), 0, job->ticket.priority, false};
    struct rohc_compressed out;
    u8 original[IPV4_SIZE];

    if (!departure.egress.ifindex)
        return REASON_PSEUDOWIRE_DOWN;
    if (size < IPV4_SIZE)
        return REASON_BAD_LENGTH;
    memcpy(original, ip, sizeof(original));
    if (job->ticket.errand == ERRAND_ACCESS)
        lower_ttl(ip);

    enum reason reason = rohc_compress(job->channel->rohc, ip, size, room_of(&departure.egress),
                                       forwarder->now_ns, &out);

    if (reason != REASON_NONE) {
        memcpy(ip, original, sizeof(original));
        return reason;
    }

    const u32 compressed = out.packet.header_size + out.packet.payload_size;

    departure.dscp = ip_dscp(get16(ip));
    departure.large_cids = out.large_cids;
    reason = (compressed > room_of(&departure.egress) ? send_segments : send_whole)(
        forwarder, &departure, &out.packet);
    job->channel->compressed_ns = forwarder->now_ns;
    if (reason == REASON_NONE)
        channels_count_carried(forwarder->channels,
                               (struct passage){slot, TOWARDS_CORE, forwarder->now_ms}, &out.packet,
                               out.large_cids, out.replaced + out.packet.payload_size, compressed);
    return reason;
}

static bool is_passed(enum reason reason)
{
#define X(identifier, name, fate, meaning) FATE_##fate == FATE_PASSED,
    static const bool passed[] = {REASONS(X)};
#undef X
    return passed[reason];
}

/* Gives the frame back, untouched, at the point where it was taken from the ordinary path. */
static enum reason hand_back(const struct job *job)
{
    struct ticket ticket = job->ticket;

    ticket.errand = ticket.errand == ERRAND_ACCESS ? ERRAND_RECEIVE : ERRAND_SEND;
    return outlet_to_detour(&job->forwarder->outlet, ticket,
                            &(struct parcel){job->frame, job->size, {.header = job->frame}});
}

static enum reason towards_core(const struct job *job)
{
    const enum reason reason =
        job->channel && job->channel->rohc ? compress(job) : REASON_PSEUDOWIRE_DOWN;
    const enum reason failure = is_passed(reason) ? hand_back(job) : REASON_NONE;

    return failure != REASON_NONE ? failure : reason;
}

static void send_feedback(struct forwarder *forwarder, u32 slot)
{
    struct rohc_compressed out;

    if (!rohc_take_feedback(forwarder->channels->of[slot].rohc, &out))
        return;

    const struct departure departure = {egress_now(forwarder, slot), FEEDBACK_DSCP,
                                        PRIORITY_CONTROL, out.large_cids};

    if (!departure.egress.ifindex)
        return;

    const enum reason reason = send_whole(forwarder, &departure, &out.packet);

    channels_count_reason(forwarder->channels, slot, TOWARDS_CORE,
                          reason ? reason : REASON_FEEDBACK, 1);
}

/* An acknowledgement that rides on a packet saves a frame of its own, labels and all. */
static void dispatch_feedback(const struct job *job)
{
    struct forwarder *const forwarder = job->forwarder;
    struct pw_channel *const channel = job->channel;
    const enum rohc_urgency urgency = rohc_feedback_waiting(channel->rohc);

    if (urgency == ROHC_NO_FEEDBACK ||
        (urgency == ROHC_FEEDBACK_MAY_WAIT && channel->holds_feedback))
        return;
    if (urgency == ROHC_FEEDBACK_URGENT || forwarder->held_count == HELD_MAX ||
        (s64)(forwarder->now_ns - channel->compressed_ns) > (s64)RIDE_LIKELY_NS) {
        send_feedback(forwarder, job->ticket.pseudowire);
        return;
    }
    channel->holds_feedback = true;
    forwarder->held[forwarder->held_count++] = job->ticket.pseudowire;
}

/* A restored packet keeps the Ethernet addresses that it came with, and the kernel routes it. */
static enum reason deliver(const struct job *job, const struct rohc_packet *ip)
{
    struct ticket ticket = job->ticket;
    u8 ethernet[ETHERNET_HEADER_SIZE];

    memcpy(ethernet, job->frame, ETHERNET_TYPE_AT);
    put16(ethernet + ETHERNET_TYPE_AT, ip->header[0] >> 4 == 4 ? ETHER_IPV4 : ETHER_IPV6);
    ticket.errand = ERRAND_RECEIVE;
    return outlet_to_detour(&job->forwarder->outlet, ticket,
                            &(struct parcel){ethernet, sizeof(ethernet), *ip});
}

static enum reason from_core(const struct job *job)
{
    struct forwarder *const forwarder = job->forwarder;
    const u8 *const payload = job->frame + job->ticket.payload_at;
    const u32 available = job->size - job->ticket.payload_at;
    const u16 control = available > HC_CONTROL_SIZE ? get16(payload) : 0;
    const u32 size =
        available > HC_CONTROL_SIZE ? hc_control_size(control, available - HC_CONTROL_SIZE) : 0;
    const bool large_cids = hc_control_type(control) == HC_ROHC_LARGE_CIDS;
    struct rohc_packet ip;

    if (!job->channel || !job->channel->rohc)
        return REASON_NO_CONTEXT;
    if (!size)
        return REASON_BAD_CONTROL;
    if (!large_cids && hc_control_type(control) != HC_ROHC_SMALL_CIDS)
        return REASON_WRONG_PACKET_TYPE;

    enum reason reason = rohc_decompress(job->channel->rohc, payload + HC_CONTROL_SIZE, size,
                                         large_cids, forwarder->now_ns, &ip);

    if (reason == REASON_NONE)
        reason = deliver(job, &ip);
    if (reason == REASON_NONE)
        channels_count_carried(
            forwarder->channels,
            (struct passage){job->ticket.pseudowire, FROM_CORE, forwarder->now_ms}, &ip, large_cids,
            ip.header_size + ip.payload_size, size);
    channels_count_repairs(forwarder->channels, job->ticket.pseudowire);
    dispatch_feedback(job);
    return reason;
}

/* A run of frames for one pseudowire takes its lock once. `channel` may be NULL. */
static void hold(struct job *job, struct pw_channel *channel)
{
    if (channel == job->channel)
        return;
    if (job->channel)
        pthread_mutex_unlock(&job->channel->lock);
    if (channel)
        pthread_mutex_lock(&channel->lock);
    job->channel = channel;
}

static bool read_ticket(struct job *job, struct frame frame)
{
    if (frame.size < sizeof(job->ticket) + ETHERNET_HEADER_SIZE)
        return false;
    memcpy(&job->ticket, frame.octets, sizeof(job->ticket));
    job->frame = frame.octets + sizeof(job->ticket);
    job->size = frame.size - sizeof(job->ticket);
    return job->ticket.ether_type == NET16(ETHER_TICKET) && job->ticket.payload_at <= job->size;
}

void forward_frames(struct forwarder *forwarder, const struct frame *frames, u32 count)
{
    struct channels *const channels = forwarder->channels;
    struct job job = {.forwarder = forwarder};
    const u64 now_ms = maps_clock_ms(channels->maps);

    forwarder->now_ns = monotonic_ns();
    forwarder->now_ms = now_ms;
    forwarder->outlet.on_xdp_path = now_ms < maps_node(channels->maps)->xdp_until;
    for (u32 i = 0; i < count; i++) {
        if (!read_ticket(&job, frames[i])) {
            channels_count_reason(channels, NO_PSEUDOWIRE, FROM_CORE, REASON_MALFORMED, 1);
            continue;
        }

        const u32 slot = job.ticket.pseudowire;
        const enum direction direction =
            job.ticket.errand == ERRAND_CORE ? FROM_CORE : TOWARDS_CORE;

        hold(&job, slot < channels->count ? &channels->of[slot] : NULL);

        const enum reason reason = direction == FROM_CORE ? from_core(&job) : towards_core(&job);

        channels_count_reason(channels, slot, direction, reason, reason != REASON_NONE);
    }
    hold(&job, NULL);
}

void forward_held_feedback(struct forwarder *forwarder)
{
    while (forwarder->held_count) {
        const u32 slot = forwarder->held[--forwarder->held_count];
        struct pw_channel *const channel = &forwarder->channels->of[slot];

        pthread_mutex_lock(&channel->lock);
        channel->holds_feedback = false;
        if (channel->rohc)
            send_feedback(forwarder, slot);
        pthread_mutex_unlock(&channel->lock);
    }
}
