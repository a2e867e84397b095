/*
 * What `show` and `metrics` print, read from the maps, whether or not an agent runs. A status is a
 * copy of the table and the counters, taken at one moment; flows are read as they are printed.
 */
#pragma once

#include <stdio.h>

#include "datapath/state/maps.h"

struct status;

/* `maps` must outlive the result. */
struct status *status_read(const struct maps *maps, struct error *error);
void status_free(struct status *status);

/* Forgets all other pseudowires, or fails if there is none of this name. */
bool status_keep_only(struct status *status, const char *name, struct error *error);

/* In the order of the file, and NULL after the last. */
const struct pw_record *status_record(const struct status *status, size_t index);

/* A line for each pseudowire; as JSON, the same as the next. */
bool status_print_brief(const struct status *status, bool json, FILE *out, struct error *error);
bool status_print_pseudowires(const struct status *status, bool json, FILE *out,
                              struct error *error);
bool status_print_circuits(const struct status *status, bool json, FILE *out, struct error *error);
bool status_print_flows(const struct status *status, bool json, FILE *out, struct error *error);

/* Prometheus's text format. More families may follow it. */
void status_print_metrics(const struct status *status, FILE *out);

/* The HELP and TYPE lines that open a family. */
void metrics_print_family(FILE *out, const char *name, const char *type, const char *help);
