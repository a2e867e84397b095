/* Sends one scheme through scenario after scenario, and fails if any packet comes out wrong. */
#include <getopt.h>
#include <stdlib.h>

#include "link/scenario.h"

#define SEEDS_NAMED 10

static const char usage[] =
    "usage: link-soak [--packets COUNT] [--seed FIRST] [--capture] [--bare] [--measure]\n"
    "                 [--trace] SCHEME\n"
    "  --packets  how many to send through the pseudowire; 100000000 by default\n"
    "  --capture  as the capture commands work: with no feedback\n"
    "  --bare     give CRTP, too, calls with no UDP checksum; let ROHC's bundles be 2 s late\n"
    "  --measure  count wrong packets, and do not fail for them\n"
    "  --trace    run only the first seed, and print every event\n";

struct request {
    const struct pw_type *type;
    enum medium medium;
    u64 packets;
    u64 seed;
    bool bare;
    bool measure;
    bool trace;
};

static bool read_number(const char *text, u64 *number)
{
    char *end;

    *number = strtoull(text, &end, 10);
    return *text >= '0' && *text <= '9' && !*end;
}

static bool read_request(int argc, char **argv, struct request *request)
{
    static const struct option options[] = {{"packets", required_argument, NULL, 'p'},
                                            {"seed", required_argument, NULL, 's'},
                                            {"capture", no_argument, NULL, 'c'},
                                            {"bare", no_argument, NULL, 'b'},
                                            {"measure", no_argument, NULL, 'm'},
                                            {"trace", no_argument, NULL, 't'},
                                            {}};

    for (int option; (option = getopt_long(argc, argv, "", options, NULL)) != -1;) {
        if (option == 'c')
            request->medium = CAPTURE;
        else if (option == 'b')
            request->bare = true;
        else if (option == 'm')
            request->measure = true;
        else if (option == 't')
            request->trace = true;
        else if (option == '?' ||
                 !read_number(optarg, option == 'p' ? &request->packets : &request->seed))
            return false;
    }
    request->type = optind + 1 == argc ? pw_type_named(argv[optind]) : NULL;
    return request->type && request->type->compresses && request->packets;
}

static void print_link(const struct link *link)
{
    printf("%u contexts, round trip %u ms, jitter %u ms, %u%% of feedback lost\n", link->contexts,
           link->round_trip, link->jitter, link->feedback_loss);
    for (enum end end = NEAR; end < ENDS; end++) {
        const struct hc_options *options = &link->options[end];

        printf("%s: idle-timeout %u, loss-burst %u, reorder-depth %u, rohc-mode %u\n",
               end == NEAR ? "near" : "far", options->idle_timeout, options->loss_burst,
               options->reorder_depth, options->rohc_mode);
    }
}

int main(int argc, char **argv)
{
    struct request request = {.packets = 100000000};
    struct outcome sum = {};
    u64 failures = 0;

    if (!read_request(argc, argv, &request)) {
        fputs(usage, stderr);
        return 2;
    }
    do {
        struct link link = scenario_link(request.type->kind, request.medium, request.seed++);

        if (request.bare)
            scenario_lift_limits(&link);
        if (request.trace) {
            link.trace = stdout;
            print_link(&link);
        }

        const struct outcome outcome = scenario_run(&link);

        outcome_add(&sum, &outcome);
        if (outcome.wrong && failures++ < SEEDS_NAMED && !request.measure)
            printf("%llu wrong: %s --trace --seed %llu%s%s %s\n", outcome.wrong, argv[0], link.seed,
                   request.medium == CAPTURE ? " --capture" : "", request.bare ? " --bare" : "",
                   request.type->name);
    } while (sum.tried < request.packets && !request.trace);
    printf("%s: %llu faults; tried %llu, arrived %llu, delivered %llu, mean header %.1f; "
           "wrong %llu (%llu in covered fields, %llu misdirected) in %llu scenarios\n",
           request.type->name, sum.faults, sum.tried, sum.arrived, sum.delivered,
           (double)sum.header_octets / sum.tried, sum.wrong, sum.wrong_covered, sum.misdirected,
           failures);
    return failures > 0 && !request.measure;
}
