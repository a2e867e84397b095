/* An estimate as tables, with its advice. */
#include <sys/param.h>

#include "base/names.h"
#include "base/text.h"
#include "offline/figures.h"

/* Below this saving, in per cent, a pseudowire is more trouble than it is worth. */
#define WORTHWHILE_SAVING 2.0

static void print_layer(FILE *out, const struct estimate *estimate, u64 before, u64 after)
{
    fprintf(out, "  %11llu", after);
    if (duration_of(estimate))
        fprintf(out, " %9.1f", bit_rate(estimate, after) / 1000);
    else
        fprintf(out, " %9s", "-");
    fprintf(out, " %5.1f%%", saving(before, after));
}

static void print_load(FILE *out, const struct estimate *estimate, const struct load *load)
{
    print_layer(out, estimate, estimate->plain.mpls_octets, load->mpls_octets);
    print_layer(out, estimate, estimate->plain.octets[ON_ETHERNET], load->octets[ON_ETHERNET]);
    fputc('\n', out);
}

static void print_table(FILE *out, const struct estimate *estimate)
{
    fputs("          mean header                    MPLS layer         Ethernet with padding\n"
          "scheme  before  after       octets    kbit/s saving       octets    kbit/s saving\n",
          out);
    fprintf(out, "%-7s %6s %6s", "none", "-", "-");
    print_load(out, estimate, &estimate->plain);
    for (size_t i = 0; i < estimate->scheme_count; i++) {
        const struct scheme_estimate *const scheme = &estimate->schemes[i];
        const u64 compressed = scheme->packets[REASON_NONE];

        if (compressed)
            fprintf(out, "%-7s %6.1f %6.1f", scheme->type->name,
                    ratio(scheme->header_before, compressed),
                    ratio(scheme->header_after, compressed));
        else
            fprintf(out, "%-7s %6s %6s", scheme->type->name, "-", "-");
        print_load(out, estimate, &scheme->load);
    }
}

static double saving_on(const struct estimate *estimate, const struct scheme_estimate *scheme,
                        size_t core)
{
    return saving(estimate->plain.octets[core], scheme->load.octets[core]);
}

static double best_saving_on(const struct estimate *estimate, size_t core)
{
    double best = 0;

    for (size_t i = 0; i < estimate->scheme_count; i++)
        best = MAX(best, saving_on(estimate, &estimate->schemes[i], core));
    return best;
}

static void print_cores(FILE *out, const struct estimate *estimate)
{
    fputs("\nSaving on each kind of core:\n        ", out);
    for (size_t core = 0; core < FRAMING_COUNT; core++)
        fprintf(out, " %9s", framings[core].title);
    for (size_t i = 0; i < estimate->scheme_count; i++) {
        fprintf(out, "\n  %-6s", estimate->schemes[i].type->name);
        for (size_t core = 0; core < FRAMING_COUNT; core++)
            fprintf(out, " %8.1f%%", saving_on(estimate, &estimate->schemes[i], core));
    }
    fputc('\n', out);

    const double on_ethernet = best_saving_on(estimate, ON_ETHERNET);

    for (size_t core = 0; core < FRAMING_COUNT && on_ethernet >= WORTHWHILE_SAVING; core++)
        if (framings[core].ip_version && best_saving_on(estimate, core) < on_ethernet / 2)
            fprintf(out, "  Over %s, the outer headers eat %s the saving.\n", framings[core].title,
                    best_saving_on(estimate, core) > 0 ? "most of" : "all of");
}

static void print_fits(FILE *out, const struct estimate *estimate)
{
    if (!estimate->fit_count)
        return;
    fprintf(out,
            "\nCalls like these that fit 1 Mbit/s of Ethernet, where plain IP fits %u:\n  bundle",
            estimate->plain_calls);
    for (size_t i = 0; i < estimate->scheme_count; i++)
        fprintf(out, " %6s", estimate->schemes[i].type->name);
    fputs("   added delay\n", out);
    for (size_t row = 0; row < estimate->fit_count; row++) {
        const u32 bundle_us = estimate->schemes[0].fits[row].bundle_us;
        double delay_ms = 0;

        if (bundle_us)
            fprintf(out, "  %4gms", bundle_us / 1e3);
        else
            fprintf(out, "  %6s", "off");
        for (size_t i = 0; i < estimate->scheme_count; i++) {
            fprintf(out, " %6u", estimate->schemes[i].fits[row].calls);
            delay_ms = MAX(delay_ms, estimate->schemes[i].fits[row].mean_delay_ms);
        }
        if (bundle_us)
            fprintf(out, "   %.1f ms on average, %g at most", delay_ms, bundle_us / 1e3);
        fputc('\n', out);
    }
}

static void print_advice(FILE *out, const struct estimate *estimate)
{
    const struct scheme_estimate *const scheme = advised_scheme(estimate);

    if (!scheme)
        return;
    fprintf(out,
            "\nShort flows grow. With %s, these take in only what pays; widen them to the ports\n"
            "that your phones may use:\n",
            scheme->type->name);
    for (size_t i = 0; i < scheme->advice.count; i++)
        fprintf(out, "  match = %s\n", scheme->advice.lines[i]);
}

static void print_flows(FILE *out, const struct estimate *estimate)
{
    fputs("\nPeak flows, and the suggested setting:\n", out);
    for (size_t i = 0; i < estimate->scheme_count; i++) {
        const struct scheme_estimate *const scheme = &estimate->schemes[i];

        fprintf(out, "  %-6s %5u%c  contexts = %u", scheme->type->name, scheme->peak_flows,
                scheme->packets[REASON_NO_FREE_CONTEXT] ? '+' : ' ', suggested_contexts(scheme));
        if (scheme->peak_tcp_flows)
            fprintf(out, "; and %u of TCP, tcp-contexts = %u", scheme->peak_tcp_flows,
                    suggested_tcp_contexts(scheme));
        fputc('\n', out);
    }
}

static void print_passed(FILE *out, const struct estimate *estimate)
{
    const char *heading = "\nNot compressed, and counted at full size:\n";

    for (size_t i = 0; i < estimate->scheme_count; i++) {
        const struct scheme_estimate *const scheme = &estimate->schemes[i];

        for (enum reason reason = REASON_NONE + 1; reason < REASON_COUNT; reason++) {
            if (!scheme->packets[reason])
                continue;
            fprintf(out, "%s  %-6s %5llu   %s: %s\n", heading, scheme->type->name,
                    scheme->packets[reason], reason_name(reason), reason_meaning(reason));
            heading = "";
        }
    }
}

static void print_caveats(FILE *out, const struct estimate *estimate)
{
    const struct {
        u64 count;
        const char *what;
        const char *consequence;
    } caveats[] = {
        {estimate->unfinished, "with unfinished or wrong checksums",
         "A capture on the sending host comes before offload. They are counted as on the wire."},
        {estimate->truncated, "truncated by the capture", "Capture them whole: tcpdump -s 0."},
        {estimate->repeats, "seen again on their way through the machine", "Each is counted once."},
        {estimate->tunnelled_voice, "with voice inside a tunnel",
         "An edge compresses only the outer headers. --inner shows what one before the tunnel "
         "saves."},
        {estimate->oversized, "longer than 1500 octets",
         "If offload merged them, the wire carries more headers than are counted here."},
    };

    for (size_t i = 0; i < ARRAY_SIZE(caveats); i++)
        if (caveats[i].count)
            fprintf(out, "\nPackets %s: %llu\n  %s\n", caveats[i].what, caveats[i].count,
                    caveats[i].consequence);
}

static void print_verdict(FILE *out, const struct estimate *estimate)
{
    const struct scheme_estimate *const best = best_scheme(estimate);

    if (estimate->truncated > estimate->packets / 2) {
        fputs("\nCannot tell: the capture has cut most packets short.\n", out);
        return;
    }
    if (!best) {
        fputs("\nNo gain: no scheme makes this traffic smaller on Ethernet.\n", out);
        return;
    }

    const double saved =
        saving(estimate->plain.octets[ON_ETHERNET], best->load.octets[ON_ETHERNET]);

    fprintf(out, "\n%s %s saves %.1f%% on Ethernet.\n",
            saved < WORTHWHILE_SAVING ? "No gain worth having: at best," : "At best,",
            best->type->name, saved);
}

void print_estimate(FILE *out, const struct estimate *estimate)
{
    fprintf(out, "%llu IP packet%s in %.1f s", estimate->packets, plural(estimate->packets),
            duration_of(estimate));
    if (estimate->bundle_us)
        fprintf(out, ", in bundles of %g ms", estimate->bundle_us / 1e3);
    if (estimate->other_frames)
        fprintf(out, "; other frames left out: %llu", estimate->other_frames);
    if (!estimate->packets) {
        fputc('\n', out);
        print_caveats(out, estimate);
        fputs("\nNo gain: there is nothing to compress.\n", out);
        return;
    }
    fputs("\n\n", out);
    print_table(out, estimate);
    print_cores(out, estimate);
    print_fits(out, estimate);
    print_flows(out, estimate);
    print_advice(out, estimate);
    print_passed(out, estimate);
    print_caveats(out, estimate);
    print_verdict(out, estimate);
}
