/* What the slow path tells `show` and the metrics, by way of the maps. */
#include "slowpath/channels.h"

#include "rohc/profile.h"

static void add(u64 *counter, u64 amount) /* NOLINT(readability-non-const-parameter) */
{
    __atomic_fetch_add(counter, amount, __ATOMIC_RELAXED);
}

static struct direction_counters *counters_of(const struct channels *channels, u32 slot,
                                              enum direction direction)
{
    return &maps_tally(channels->maps, slot < channels->count ? slot : NO_PSEUDOWIRE)
                ->of[direction];
}

void channels_count_reason(const struct channels *channels, u32 slot, enum direction direction,
                           enum reason reason, u64 count)
{
    if (count)
        add(&counters_of(channels, slot, direction)->reasons[reason], count);
}

static void describe(struct flow_summary *summary, const struct rohc_flow_report *report)
{
    const size_t size = report->ip_version == 4 ? 4 : report->ip_version == 6 ? 16 : 0;
    const bool rtp = report->profile == PROFILE_RTP;
    const struct flow_summary fresh = {
        .ssrc = rtp ? report->ssrc : 0,
        .source_port = report->source_port,
        .destination_port = report->destination_port,
        .kind = rtp                              ? FLOW_RTP
                : report->profile == PROFILE_UDP ? FLOW_UDP
                                                 : FLOW_OTHER,
        .protocol = report->protocol,
        .source = address_from(report->source, size),
        .destination = address_from(report->destination, size),
    };

    *summary = fresh;
}

static void count_in_flow(const struct channels *channels, struct passage passage,
                          const struct rohc_packet *packet, s64 saved)
{
    const struct pw_channel *const channel = &channels->of[passage.slot];
    const struct slice slice = channel->slices[passage.direction];

    if (packet->cid >= slice.count)
        return;

    struct flow_summary *const summary = &channels->summaries[slice.first + packet->cid];
    struct rohc_flow_report report;

    if (UNLIKELY(packet->opens_flow || summary->kind == FLOW_NONE) &&
        (passage.direction == TOWARDS_CORE ? rohc_report_sent : rohc_report_received)(
            channel->rohc, packet->cid, &report))
        describe(summary, &report);
    summary->packets++;
    summary->octets_saved += saved;
    summary->last_used = passage.now_ms;
}

void channels_count_carried(const struct channels *channels, struct passage passage,
                            const struct rohc_packet *packet, bool large_cids, u32 plain,
                            u32 compressed)
{
    struct direction_counters *const counters =
        counters_of(channels, passage.slot, passage.direction);

    add(&counters->packets[large_cids ? HC_ROHC_LARGE_CIDS : HC_ROHC_SMALL_CIDS], 1);
    add(&counters->plain_octets, plain);
    add(&counters->compressed_octets, compressed);
    count_in_flow(channels, passage, packet, (s64)plain - compressed);
}

void channels_count_repairs(const struct channels *channels, u32 slot)
{
    struct pw_channel *const channel = &channels->of[slot];
    const struct rohc_tally tally = rohc_tally(channel->rohc);

    if (tally.repairs_asked != channel->reported.repairs_asked)
        add(&counters_of(channels, slot, FROM_CORE)->repairs,
            tally.repairs_asked - channel->reported.repairs_asked);
    if (tally.repairs_heard != channel->reported.repairs_heard)
        add(&counters_of(channels, slot, TOWARDS_CORE)->repairs,
            tally.repairs_heard - channel->reported.repairs_heard);
    channel->reported = tally;
}
