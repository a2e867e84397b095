/* What the LDP child last reported, checked as if a peer had written it, and how it is printed. */
#pragma once

#include <stdio.h>

#include "config/config.h"
#include "ldp/speaker/speaker.h"

/* All zeros is an empty report. It owns both arrays. */
struct ldp_report {
    struct ldp_outcome *outcomes;
    size_t outcome_count;
    struct ldp_peer_status *peers;
    size_t peer_count;
};

/* Both return false, and change nothing, if the data is not what a sound child would send. */
bool ldp_report_set_outcomes(struct ldp_report *report, const void *data, size_t size);
bool ldp_report_set_peers(struct ldp_report *report, const void *data, size_t size);

void ldp_report_clear(struct ldp_report *report);

/* NULL if the child has not yet spoken of this pseudowire. */
const struct ldp_outcome *ldp_report_outcome(const struct ldp_report *report,
                                             const struct pw_config *pw);

/* `hcpw show ldp`, and the hcpw_ldp_* series. */
void ldp_report_print(const struct ldp_report *report, const struct config *config, FILE *out);
void ldp_report_print_json(const struct ldp_report *report, const struct config *config, FILE *out);
void ldp_report_print_metrics(const struct ldp_report *report, FILE *out);
