/*
 * The associated channel, at the recirculation exit. Every frame of it is relayed there, so that it
 * needs no AF_XDP socket on a card, and never waits behind a payload's packets.
 */
#pragma once

#include "next_hop.h"

/* The engine sends at least once an interval, so after two it is taken to be away. */
#define SILENT_INTERVALS 2

/* A payload that an engine serves dies with that engine, and the peer must learn of it. */
INLINE bool should_stand_in(const struct pseudowire *pw, const u8 *packet, u64 now_ms)
{
    const struct liveness *liveness = &pw->liveness;

    /* The last test keeps two ends that both stand in from answering each other at once. */
    return pw->handler != HANDLER_SLOW_PATH &&
           now_ms >= liveness->spoke_at + SILENT_INTERVALS * (u64)liveness->sending_ms &&
           (packet[BFD_FLAGS_AT] & BFD_POLL ||
            now_ms >= liveness->echoed_at + liveness->sending_ms * 3 / 4);
}

/* The peer's BFD packet, which is in `job.in`, becomes ours. */
STEP bool stand_in(struct xdp_md *frame, struct scratch *scratch, struct pseudowire *pw)
{
    REQUIRE(scratch && pw);
    struct codec_job *job = &scratch->job;
    u8 *packet = job->out.octets + CHANNEL_HEADER_SIZE;
    const bool polled = job->in.octets[CHANNEL_HEADER_SIZE + BFD_FLAGS_AT] & BFD_POLL;

    follow_next_hop(frame, pw, scratch->now_ms);

    const struct encap *encap = encap_of(pw);
    const u32 link_size = link_size_of(encap);

    put32(job->out.octets, channel_header(CHANNEL_BFD));
    __builtin_memcpy(__builtin_assume_aligned(packet, 4), pw->liveness.packet, BFD_SIZE);
    packet[BFD_FLAGS_AT] = BFD_UP << BFD_STATE_SHIFT | (polled ? BFD_FINAL : 0);
    job->in_at = job->size;
    job->out_size = CHANNEL_HEADER_SIZE + BFD_SIZE;
    pad_result(job, link_size, encap->least_size);
    write_link(scratch->chunk, encap, FEEDBACK_DSCP);
    if (!encap->ifindex || !replace_header(frame, scratch, link_size) ||
        bpf_xdp_store_bytes(frame, 0, scratch->chunk, bounded_size(link_size, WINDOW_SIZE)) ||
        seal(frame, scratch, encap, FEEDBACK_DSCP, link_size + CHANNEL_HEADER_SIZE + BFD_SIZE))
        return false;
    pw->liveness.echoed_at = scratch->now_ms;
    scratch->meta.priority = PRIORITY_CONTROL;
    count_reason(scratch->meta.pseudowire, TOWARDS_CORE, REASON_OAM);
    return true;
}

INLINE bool is_echo_reply(const struct codec_job *job)
{
    const u32 udp_at = CHANNEL_HEADER_SIZE + 4 * (peek8(&job->in, CHANNEL_HEADER_SIZE) & 0x0f);

    return channel_type(peek32(&job->in, 0)) == CHANNEL_IPV4 &&
           job->size > udp_at + UDP_SIZE + ECHO_TYPE_AT &&
           peek8(&job->in, udp_at + UDP_SIZE + ECHO_TYPE_AT) == ECHO_REPLY;
}

STEP enum reason serve_channel(struct xdp_md *frame, struct scratch *scratch)
{
    struct pseudowire *pw = scratch ? entry(&pseudowires, scratch->meta.pseudowire) : NULL;

    REQUIRE(pw);
    struct codec_job *job = &scratch->job;
    const u8 *packet = job->in.octets + CHANNEL_HEADER_SIZE;

    scratch->outcome = OUTCOME_DROP;
    job->size = bpf_xdp_get_buff_len(frame) - scratch->meta.payload_at;
    if (job->size < CHANNEL_HEADER_SIZE + BFD_SIZE || !load_window(job, frame, 0))
        return REASON_BAD_OAM;
    /* `hcpw ping` listens on the exit with a packet socket. */
    if (is_echo_reply(job)) {
        scratch->outcome = OUTCOME_TO_TC;
        return REASON_OAM;
    }
    if (channel_type(peek32(&job->in, 0)) == CHANNEL_BFD &&
        bfd_is_well_formed(packet, job->size - CHANNEL_HEADER_SIZE) &&
        liveness_hear(&pw->liveness, packet, scratch->now_ms) &&
        should_stand_in(pw, packet, scratch->now_ms))
        return stand_in(frame, scratch, pw) ? REASON_OAM : REASON_SEND_FAILED;
    return punt(frame, scratch, REASON_OAM);
}
