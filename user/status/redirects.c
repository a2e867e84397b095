/* Whether redirects are watched, and those that have failed: as text, JSON and metrics. */
#include "datapath/attach/redirects.h"

#include "base/text.h"
#include "status/snapshot.h"

static void print_failures(const struct redirect_failures *failures, void *out)
{
    fprintf(out, "    %llu failed to %s, %s: %s%s\n", failures->count, printable(failures->to).text,
            failures->error, failures->meaning,
            failures->relayed ? "; its frames are now relayed" : "");
}

void print_redirects(const struct status *status, FILE *out)
{
    const char *why = redirects_why_unwatched(status->maps);

    if (why)
        fprintf(out, "  redirects: not watched (%s)\n", printable(why).text);
    else
        fputs("  redirects: watched\n", out);
    redirects_each_failure(status->maps, print_failures, out);
}

static void append_failures(const struct redirect_failures *failures, void *list)
{
    json_array_append_new(list,
                          json_pack("{ss ss sI sb}", "to", printable(failures->to).text, "error",
                                    failures->error, "packets", (json_int_t)failures->count,
                                    "relayed", failures->relayed));
}

json_t *redirects_json(const struct status *status)
{
    const char *why = redirects_why_unwatched(status->maps);
    json_t *failures = json_array();

    redirects_each_failure(status->maps, append_failures, failures);
    return json_pack("{sb so so}", "watched", !why, "detail",
                     why ? json_string(printable(why).text) : json_null(), "failures", failures);
}

static void print_sample(const struct redirect_failures *failures, void *out)
{
    fputs("hcpw_node_redirect_errors_total{", out);
    metrics_print_label(out, "to", printable(failures->to).text);
    fprintf(out, ",error=\"%s\"} %llu\n", failures->error, failures->count);
}

void print_redirect_metrics(const struct status *status, FILE *out)
{
    metrics_print_family(out, "hcpw_node_redirects_watched", "gauge",
                         "1 if failed XDP redirects are counted, and 0 if not.");
    fprintf(out, "hcpw_node_redirects_watched %d\n", !redirects_why_unwatched(status->maps));
    metrics_print_family(out, "hcpw_node_redirect_errors_total", "counter",
                         "Frames that XDP redirected and the kernel dropped, by its reason.");
    redirects_each_failure(status->maps, print_sample, out);
}
