/*
 * A packet from a local socket, a container or a VM may reach XDP with its checksum still to be
 * made, and XDP is not told. The sign is a checksum field that holds just the pseudo-header's sum.
 */
#pragma once

#include "codec/check.h"
#include "scratch.h"

#define PROTOCOL_SCTP    132
#define PROTOCOL_UDPLITE 136
#define PROTOCOL_MPLS    137

#define PORT_VXLAN       4789
#define PORT_VXLAN_GPE   4790
#define PORT_GENEVE      6081
#define PORT_VXLAN_LINUX 8472

INLINE bool is_tunnel_port(const struct codec_job *job)
{
    const u16 port = peek16(&job->in, job->chain.last_at + 2);

    return port == PORT_VXLAN || port == PORT_VXLAN_GPE || port == PORT_GENEVE ||
           port == PORT_VXLAN_LINUX;
}

/*
 * Whether the kernel may have left a checksum unfinished somewhere that the chain does not reach.
 */
STEP bool may_hide_offload(const struct codec_job *job)
{
    REQUIRE(job);
    const struct chain *chain = &job->chain;

    if (chain->fragment)
        return false;
    if (chain->last == PROTOCOL_UDP)
        return is_tunnel_port(job) && packet_check(job) != CHECK_VALID;
    if (!has_transport_checksum(chain) && chain->last != PROTOCOL_ESP && least_size(chain->next))
        return true; /* MAX_HEADER has cut the chain short */
    return chain->next == PROTOCOL_GRE || chain->next == PROTOCOL_SCTP ||
           chain->next == PROTOCOL_UDPLITE || chain->next == PROTOCOL_MPLS;
}

/*
 * Finishes the checksum in `job.in`, or says that the packet must be left to the kernel. Only a
 * chain within `max_header` is sent from there.
 */
STEP enum reason settle_offload(struct scratch *scratch, u32 max_header)
{
    REQUIRE(scratch);
    struct codec_job *job = &scratch->job;
    const struct chain *chain = &job->chain;

    if (may_hide_offload(job))
        return REASON_OFFLOADED;
    if (!has_transport_checksum(chain))
        return REASON_NONE;

    raw16 *field = (raw16 *)place(&job->in, transport_checksum_at(chain));

    /* Behind a routing header the pseudo-header is not known, and neither is the sign. */
    if (*field != pseudo_header_sum(job, &job->in, job->size) && !chain->source_routed)
        return REASON_NONE;
    if (packet_check(job) != CHECK_WRONG)
        return REASON_NONE;
    if (scratch->port_flags & PORT_PASSES_OFFLOAD || chain->source_routed ||
        chain->size > max_header)
        return REASON_OFFLOADED;
    *field = udp_checksum_of(packet_sum(job, chain->last_at));
    return REASON_NONE;
}
