/* An estimate as a table with its advice, and as JSON. */
#include <errno.h>
#include <jansson.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/names.h"
#include "base/text.h"
#include "offline/estimate.h"

/* Below this saving, in per cent, a pseudowire is more trouble than it is worth. */
#define WORTHWHILE_SAVING 2.0
#define FEWEST_CONTEXTS   16

static double ratio(double part, double whole)
{
    return whole ? part / whole : 0;
}

static double seconds(const struct estimate *estimate)
{
    return ratio(estimate->last_ns - estimate->first_ns, NS_PER_SECOND);
}

static double bit_rate(const struct estimate *estimate, u64 octets)
{
    return ratio(8.0 * octets, seconds(estimate));
}

static double saving(u64 before, u64 after)
{
    return 100 * ratio((double)before - after, before);
}

/* A power of two, with at least a quarter to spare. */
static u32 contexts_for(u32 peak, u32 most)
{
    u32 contexts = FEWEST_CONTEXTS;

    while (4 * contexts < 5 * peak)
        contexts *= 2;
    return MIN(contexts, most);
}

static u32 suggested_contexts(const struct scheme_estimate *scheme)
{
    return contexts_for(scheme->peak_flows, scheme->type->max_contexts);
}

static u32 suggested_tcp_contexts(const struct scheme_estimate *scheme)
{
    return contexts_for(scheme->peak_tcp_flows, scheme->type->max_tcp_contexts);
}

/* The scheme that sends least on Ethernet, or NULL if none sends less than plain IP does. */
static const struct scheme_estimate *best_scheme(const struct estimate *estimate)
{
    const struct scheme_estimate *best = NULL;

    for (size_t i = 0; i < estimate->scheme_count; i++)
        if (estimate->schemes[i].load.octets[ON_ETHERNET] <
            (best ? best->load : estimate->plain).octets[ON_ETHERNET])
            best = &estimate->schemes[i];
    return best;
}

static void print_layer(FILE *out, const struct estimate *estimate, u64 before, u64 after)
{
    fprintf(out, "  %11llu", after);
    if (seconds(estimate))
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
            seconds(estimate));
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
    print_flows(out, estimate);
    print_passed(out, estimate);
    print_caveats(out, estimate);
    print_verdict(out, estimate);
}

static json_t *real_or_null(bool known, double value)
{
    return known ? json_real(value) : json_null();
}

static json_t *layer_json(const struct estimate *estimate, u64 before, u64 after)
{
    const bool timed = seconds(estimate);

    return json_pack("{sI sI so so sf}", "octets_before", (json_int_t)before, "octets_after",
                     (json_int_t)after, "bits_per_second_before",
                     real_or_null(timed, bit_rate(estimate, before)), "bits_per_second_after",
                     real_or_null(timed, bit_rate(estimate, after)), "saving_percent",
                     saving(before, after));
}

static json_t *scheme_json(const struct estimate *estimate, const struct scheme_estimate *scheme)
{
    const u64 compressed = scheme->packets[REASON_NONE];
    json_t *const passed = json_object();
    json_t *const cores = json_object();

    for (size_t core = 0; core < FRAMING_COUNT; core++)
        json_object_set_new(
            cores, framings[core].name,
            layer_json(estimate, estimate->plain.octets[core], scheme->load.octets[core]));
    for (enum reason reason = REASON_NONE + 1; reason < REASON_COUNT; reason++)
        if (scheme->packets[reason])
            json_object_set_new(passed, reason_name(reason), json_integer(scheme->packets[reason]));
    /* clang-format off */
    return json_pack("{ss sI so so so so so si si si si so}",
        "scheme", scheme->type->name,
        "packets_compressed", (json_int_t)compressed,
        "mean_header_before", real_or_null(compressed, ratio(scheme->header_before, compressed)),
        "mean_header_after", real_or_null(compressed, ratio(scheme->header_after, compressed)),
        "mpls", layer_json(estimate, estimate->plain.mpls_octets, scheme->load.mpls_octets),
        "ethernet", layer_json(estimate, estimate->plain.octets[ON_ETHERNET],
                               scheme->load.octets[ON_ETHERNET]),
        "cores", cores,
        "peak_flows", scheme->peak_flows,
        "peak_tcp_flows", scheme->peak_tcp_flows,
        "suggested_contexts", suggested_contexts(scheme),
        "suggested_tcp_contexts", suggested_tcp_contexts(scheme),
        "not_compressed", passed);
    /* clang-format on */
}

bool print_estimate_json(FILE *out, const struct estimate *estimate, struct error *error)
{
    const struct scheme_estimate *const best = best_scheme(estimate);
    json_t *const schemes = json_array();

    for (size_t i = 0; i < estimate->scheme_count; i++)
        json_array_append_new(schemes, scheme_json(estimate, &estimate->schemes[i]));

    json_t *const root = json_pack(
        "{sI sI sI sI sI sI sI sf ss? so}", "packets", (json_int_t)estimate->packets,
        "other_frames", (json_int_t)estimate->other_frames, "unfinished_checksums",
        (json_int_t)estimate->unfinished, "truncated", (json_int_t)estimate->truncated, "oversized",
        (json_int_t)estimate->oversized, "repeats", (json_int_t)estimate->repeats,
        "tunnelled_voice", (json_int_t)estimate->tunnelled_voice, "seconds", seconds(estimate),
        "best_scheme", best ? best->type->name : NULL, "schemes", schemes);

    if (!root)
        return fail_errno(error, ENOMEM, "cannot make the report");
    json_dumpf(root, out, JSON_INDENT(2) | JSON_REAL_PRECISION(9));
    fputc('\n', out);
    json_decref(root);
    return true;
}
