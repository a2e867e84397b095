/* An estimate as JSON. */
#include <errno.h>
#include <jansson.h>

#include "base/names.h"
#include "offline/figures.h"

static json_t *real_or_null(bool known, double value)
{
    return known ? json_real(value) : json_null();
}

static json_t *layer_json(const struct estimate *estimate, u64 before, u64 after)
{
    const bool timed = duration_of(estimate);

    return json_pack("{sI sI so so sf}", "octets_before", (json_int_t)before, "octets_after",
                     (json_int_t)after, "bits_per_second_before",
                     real_or_null(timed, bit_rate(estimate, before)), "bits_per_second_after",
                     real_or_null(timed, bit_rate(estimate, after)), "saving_percent",
                     saving(before, after));
}

static json_t *fits_json(const struct estimate *estimate, const struct scheme_estimate *scheme)
{
    json_t *const fits = json_array();

    for (const struct fit *fit = scheme->fits; fit < scheme->fits + estimate->fit_count; fit++)
        json_array_append_new(fits,
                              json_pack("{sf si sf}", "bundle_ms", fit->bundle_us / 1e3, "calls",
                                        fit->calls, "mean_delay_ms", fit->mean_delay_ms));
    return fits;
}

static json_t *advice_json(const struct scheme_estimate *scheme)
{
    json_t *const lines = json_array();

    for (size_t i = 0; scheme && i < scheme->advice.count; i++)
        json_array_append_new(lines, json_string(scheme->advice.lines[i]));
    return lines;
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
    return json_pack("{ss sI so so so so so so si si si si so}",
        "scheme", scheme->type->name,
        "packets_compressed", (json_int_t)compressed,
        "mean_header_before", real_or_null(compressed, ratio(scheme->header_before, compressed)),
        "mean_header_after", real_or_null(compressed, ratio(scheme->header_after, compressed)),
        "mpls", layer_json(estimate, estimate->plain.mpls_octets, scheme->load.mpls_octets),
        "ethernet", layer_json(estimate, estimate->plain.octets[ON_ETHERNET],
                               scheme->load.octets[ON_ETHERNET]),
        "cores", cores,
        "calls_per_mbit", fits_json(estimate, scheme),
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
        "{sI sI sI sI sI sI sI sf sf si so ss? so}", "packets", (json_int_t)estimate->packets,
        "other_frames", (json_int_t)estimate->other_frames, "unfinished_checksums",
        (json_int_t)estimate->unfinished, "truncated", (json_int_t)estimate->truncated, "oversized",
        (json_int_t)estimate->oversized, "repeats", (json_int_t)estimate->repeats,
        "tunnelled_voice", (json_int_t)estimate->tunnelled_voice, "seconds", duration_of(estimate),
        "bundle_ms", estimate->bundle_us / 1e3, "plain_calls_per_mbit", estimate->plain_calls,
        "match", advice_json(advised_scheme(estimate)), "best_scheme",
        best ? best->type->name : NULL, "schemes", schemes);

    if (!root)
        return fail_errno(error, ENOMEM, "cannot make the report");
    json_dumpf(root, out, JSON_INDENT(2) | JSON_REAL_PRECISION(9));
    fputc('\n', out);
    json_decref(root);
    return true;
}
