/* What is known of each pseudowire's bundles. */
#include "base/clock.h"
#include "status/snapshot.h"

static u64 frames_sent(const struct bundle_counters *counters)
{
    u64 frames = 0;

    for (u32 bucket = 0; bucket < BUNDLE_BUCKETS; bucket++)
        frames += counters->by_packets[bucket];
    return frames;
}

/* NULL while bundles are being sent. */
static const char *why_unbundled(const struct pw_status *pw)
{
    if (pw->bundling)
        return NULL;
    if (pw->record.pw.out_label == NO_LABEL)
        return "the peer has not been heard";
    return pw_has_agreed(&pw->record.pw, OFFER_BUNDLES)
               ? "the agent is not making them"
               : "the peer does not signal that it takes them";
}

void print_bundles(const struct pw_status *pw, FILE *out)
{
    const struct bundle_counters *counters = &pw->counters.bundles;
    const u64 frames = frames_sent(counters);

    if (!pw->record.pw.config.bundle_us)
        return;
    if (why_unbundled(pw))
        fprintf(out, "  bundles: off (%s)", why_unbundled(pw));
    else
        fprintf(out, "  bundles: within %g ms", pw->record.pw.config.bundle_us / 1e3);
    if (frames)
        fprintf(out, "; %.1f packets each, which waited %.1f ms on average",
                (double)counters->packets / frames,
                (double)counters->waited_us / counters->packets / US_PER_MS);
    fputc('\n', out);
}

json_t *bundles_json(const struct pw_status *pw)
{
    const struct bundle_counters *counters = &pw->counters.bundles;

    if (!pw->record.pw.config.bundle_us)
        return json_null();
    /* clang-format off */
    return json_pack("{sf sb ss? sI sI sI sI}",
        "time_ms", pw->record.pw.config.bundle_us / 1e3,
        "active", pw->bundling,
        "reason", why_unbundled(pw),
        "frames_sent", (json_int_t)frames_sent(counters),
        "packets_sent", (json_int_t)counters->packets,
        "waited_us", (json_int_t)counters->waited_us,
        "received", (json_int_t)counters->received);
    /* clang-format on */
}

static void print_histogram(const char *name, const char *pseudowire, const u64 *buckets,
                            double first_bound, double sum, FILE *out)
{
    u64 count = 0;

    for (u32 bucket = 0; bucket < BUNDLE_BUCKETS; bucket++) {
        count += buckets[bucket];
        fprintf(out, "%s_bucket{pseudowire=\"%s\",le=\"", name, pseudowire);
        if (bucket + 1 < BUNDLE_BUCKETS)
            fprintf(out, "%g\"} %llu\n", first_bound * (1 << bucket), count);
        else
            fprintf(out, "+Inf\"} %llu\n", count);
    }
    fprintf(out, "%s_sum{pseudowire=\"%s\"} %.15g\n", name, pseudowire, sum);
    fprintf(out, "%s_count{pseudowire=\"%s\"} %llu\n", name, pseudowire, count);
}

void print_bundle_metrics(const struct status *status, FILE *out)
{
    const struct pw_status *const end = status->pws + status->count;

    metrics_print_family(out, "hcpw_bundle_packets", "histogram",
                         "Packets in each bundle sent. One that left alone is a bundle of one.");
    for (const struct pw_status *pw = status->pws; pw < end; pw++)
        if (pw->record.pw.config.bundle_us)
            print_histogram("hcpw_bundle_packets", pw->record.pw.config.name,
                            pw->counters.bundles.by_packets, 1, pw->counters.bundles.packets, out);
    metrics_print_family(out, "hcpw_bundle_wait_seconds", "histogram",
                         "How long each packet waited for its bundle to leave.");
    for (const struct pw_status *pw = status->pws; pw < end; pw++)
        if (pw->record.pw.config.bundle_us)
            print_histogram("hcpw_bundle_wait_seconds", pw->record.pw.config.name,
                            pw->counters.bundles.by_wait,
                            (double)BUNDLE_WAIT_UNIT_US / US_PER_SECOND,
                            (double)pw->counters.bundles.waited_us / US_PER_SECOND, out);
}
