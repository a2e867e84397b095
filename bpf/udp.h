/* MPLS in UDP (RFC 7510): the outer headers go on last, and come off first. */
#pragma once

#include "frame.h"
#include "labels.h"
#include "maps/encap.h"
#include "match.h"

#define ICMP_SIZE            8
#define ICMP_NEEDS_FRAGMENTS 0x0304 /* type and code */
#define ICMPV6_TOO_BIG       0x0200

/* As the kernel has them, by RFC 1191 section 6.3 and RFC 8201 section 4. */
#define LEAST_IPV4_MTU 552
#define LEAST_IPV6_MTU 1280
#define LEARNT_MTU_MS  600000

/* Puts a labelled frame of `size` octets, without its padding, inside IP and UDP. */
STEP bool wrap_in_udp(struct xdp_md *frame, struct scratch *scratch, const struct encap *encap,
                      u32 dscp, u32 size)
{
    REQUIRE(scratch && encap);
    u8 *header = scratch->job.out.octets;
    u8 *outer = header + ETHERNET_HEADER_SIZE;

    __builtin_memcpy(header, encap->ethernet, ETHERNET_TYPE_AT);
    put16(header + ETHERNET_TYPE_AT, outer_ether_type(encap));
    write_outer(outer, encap, dscp, size - ETHERNET_HEADER_SIZE);
    if (outer_ether_type(encap) == ETHER_IPV6)
        finish_outer_ipv6(outer, sum_frame(frame, scratch, ETHERNET_HEADER_SIZE, size));
    return !bpf_xdp_adjust_head(frame, -(int)encap->outer_size) &&
           !bpf_xdp_store_bytes(
               frame, 0, header,
               bounded_size(ETHERNET_HEADER_SIZE + encap->outer_size, WINDOW_SIZE));
}

/* The rest works on an IP packet from the core, whose start is in `job.in`. */

INLINE u32 outer_ip_size(const struct codec_job *job)
{
    return is_ipv4(job) ? IPV4_SIZE : IPV6_SIZE;
}

/* What follows the IP header at `at`; or 0 if it has options, or is a fragment. */
INLINE u8 plain_protocol(const struct codec_job *job, u32 at)
{
    if (!is_ipv4(job))
        return peek8(&job->in, at) >> 4 == 6 ? peek8(&job->in, at + IPV6_NEXT_AT) : 0;
    return peek8(&job->in, at) == IPV4_PLAIN &&
                   !(peek16(&job->in, at + IPV4_FRAGMENT_AT) & IPV4_FRAGMENTED)
               ? peek8(&job->in, at + IPV4_PROTOCOL_AT)
               : 0;
}

INLINE bool carries_labels(const struct codec_job *job, u32 at)
{
    return job->size >= at + outer_ip_size(job) + UDP_SIZE &&
           plain_protocol(job, at) == PROTOCOL_UDP &&
           peek16(&job->in, at + outer_ip_size(job) + 2) == MPLS_UDP_PORT;
}

STEP bool is_peers_address(const struct codec_job *job, const struct pseudowire *pw, u32 at)
{
    REQUIRE(job && pw && pw->udp_peer.version == (is_ipv4(job) ? 4 : 6));
    UNROLL
    for (u32 done = 0; done < sizeof(pw->udp_peer.octets); done += 4)
        if ((!done || !is_ipv4(job)) && *(const raw32 *)view(&job->in, at + done) !=
                                            *(const raw32 *)(pw->udp_peer.octets + done))
            return false;
    return true;
}

/*
 * The kernel heeds a router's "too big" only for a socket, and these frames have none. The source
 * port in what the router quotes names the pseudowire.
 */
STEP bool learn_mtu(const struct scratch *scratch)
{
    REQUIRE(scratch);
    const struct codec_job *job = &scratch->job;
    const bool ipv4 = is_ipv4(job);
    const u32 icmp_at = outer_ip_size(job);
    const u32 quoted_at = icmp_at + ICMP_SIZE;

    if (plain_protocol(job, 0) != (ipv4 ? PROTOCOL_ICMP : PROTOCOL_ICMPV6) ||
        peek16(&job->in, icmp_at) != (ipv4 ? ICMP_NEEDS_FRAGMENTS : ICMPV6_TOO_BIG) ||
        !carries_labels(job, quoted_at))
        return false;

    struct pseudowire *pw =
        entry(&pseudowires, peek16(&job->in, quoted_at + icmp_at) - MPLS_UDP_SOURCE_BASE);
    const u32 least = ipv4 ? LEAST_IPV4_MTU : LEAST_IPV6_MTU;
    const u32 said = ipv4 ? peek16(&job->in, icmp_at + 6) : peek32(&job->in, icmp_at + 4);
    const u32 mtu = said < least ? least : said;

    if (!is_peers_address(job, pw,
                          quoted_at + (ipv4 ? IPV4_DESTINATION_AT : IPV6_DESTINATION_AT)) ||
        !pw || (scratch->now_ms < pw->learnt_until && mtu >= pw->learnt_mtu))
        return false;
    pw->learnt_mtu = mtu;
    pw->learnt_until = scratch->now_ms + LEARNT_MTU_MS;
    return true;
}

/*
 * Whether the packet is a frame of one of our pseudowires. If so it sets the metadata's
 * pseudowire, and `job.in_at` to where the labels would end behind a bare Ethernet header.
 */
STEP enum reason find_udp_tunnel(struct scratch *scratch)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;

    if (!carries_labels(job, 0)) {
        learn_mtu(scratch);
        return REASON_NOT_MPLS;
    }

    const struct destination *destination = find_destination(job);
    const u8 *stack = job->in.octets + outer_ip_size(job) + UDP_SIZE;
    struct stack_end found = {};

    if (!destination || !destination->local)
        return REASON_NOT_MPLS;

    /* The label of a pseudowire that does not use UDP means nothing here. */
    const enum reason reason =
        read_labels(stack, job->in.octets + WINDOW_SIZE, MAX_LABELS_READ, BARE_LABELS, &found);

    if (reason != REASON_WRONG_PEER)
        return reason ?: REASON_FOREIGN_LABEL;
    scratch->meta.pseudowire = found.slot;
    job->in_at = found.payload_at;
    return is_peers_address(job, entry(&pseudowires, found.slot),
                            is_ipv4(job) ? IPV4_SOURCE_AT : IPV6_SOURCE_AT)
               ? REASON_NONE
               : REASON_WRONG_PEER;
}

/* A sender on this machine may have left the checksum to offload; see offload.h. */
STEP bool udp_checksum_is_good(struct xdp_md *frame, struct scratch *scratch, u32 length)
{
    REQUIRE(scratch);
    const struct codec_job *job = &scratch->job;
    const u32 udp_at = ETHERNET_HEADER_SIZE + outer_ip_size(job);
    const u16 field = *(const raw16 *)view(&job->in, outer_ip_size(job) + UDP_CHECKSUM_AT);

    if (!field)
        return is_ipv4(job);

    const u16 pseudo = fold((u32)(is_ipv4(job) ? window_sum(&job->in, IPV4_SOURCE_AT, 8)
                                               : window_sum(&job->in, IPV6_SOURCE_AT, 32)) +
                            NET16(PROTOCOL_UDP) + NET16(length));

    return field == pseudo ||
           fold((u32)pseudo + sum_frame(frame, scratch, udp_at, udp_at + length)) == SUM_RIGHT;
}

/* The UDP length, or 0 if the outer headers are not sound. */
STEP u32 sound_udp_length(const struct codec_job *job)
{
    REQUIRE(job);
    const u32 ip_size = outer_ip_size(job);
    const u32 length = peek16(&job->in, ip_size + UDP_LENGTH_AT);

    if (ip_size + length > job->size || length + ETHERNET_HEADER_SIZE < UDP_SIZE + job->in_at)
        return 0;
    if (!is_ipv4(job))
        return peek16(&job->in, IPV6_LENGTH_AT) == length ? length : 0;
    return peek16(&job->in, IPV4_LENGTH_AT) == IPV4_SIZE + length &&
                   window_sum(&job->in, 0, IPV4_SIZE) == SUM_RIGHT
               ? length
               : 0;
}

/*
 * Turns an IP frame into the labelled one inside it, if that is ours. The metadata then says where
 * its labels end. With a reason to pass, the frame is as it came.
 */
STEP enum reason unwrap_udp(struct xdp_md *frame, struct scratch *scratch)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;

    scratch->meta.payload_at = ETHERNET_HEADER_SIZE;
    job->size = bpf_xdp_get_buff_len(frame) - ETHERNET_HEADER_SIZE;

    const enum reason reason =
        load_window(job, frame, 0) ? find_udp_tunnel(scratch) : REASON_NOT_MPLS;

    if (reason)
        return reason;

    const u32 length = sound_udp_length(job);
    const int padding = job->size - outer_ip_size(job) - length;
    u8 *ethernet = job->out.octets;

    if (!length || !udp_checksum_is_good(frame, scratch, length))
        return REASON_BAD_TUNNEL;
    put16(ethernet + ETHERNET_TYPE_AT, ETHER_MPLS);
    scratch->meta.payload_at = job->in_at;
    return bpf_xdp_load_bytes(frame, 0, ethernet, ETHERNET_TYPE_AT) ||
                   (padding && bpf_xdp_adjust_tail(frame, -padding)) ||
                   bpf_xdp_adjust_head(frame, (int)outer_ip_size(job) + UDP_SIZE) ||
                   bpf_xdp_store_bytes(frame, 0, ethernet, ETHERNET_HEADER_SIZE)
               ? REASON_SEND_FAILED
               : REASON_NONE;
}
