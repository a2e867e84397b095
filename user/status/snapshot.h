/* The inside of a status, for this folder and the payload types, which print one. */
#pragma once

#include <jansson.h>

#include "base/text.h"
#include "status/status.h"

struct pw_status {
    struct pw_record record; /* its `down` is true of this moment */
    struct counters counters;
    u32 contexts_in_use[DIRECTIONS];
    struct bfd_session bfd;
    bool verified;
    bool bundling;
    u8 tdm_alarms;
};

struct status {
    const struct maps *maps;
    u64 now_ms;
    struct counters node;
    struct pw_status *pws; /* in the order of the file */
    size_t count;
    bool is_one; /* was asked for by its name */
};

void refresh_unattended(struct status *status);

/* verification.c and bundles.c: each one's part of `show`, of the JSON and of the metrics. */
void read_verification(const struct status *status, struct pw_status *pw);
void print_verification(const struct pw_status *pw, FILE *out);
json_t *bfd_json(const struct pw_status *pw);
void print_bfd_metrics(const struct status *status, FILE *out);
void print_bundles(const struct pw_status *pw, FILE *out);
json_t *bundles_json(const struct pw_status *pw);
void print_bundle_metrics(const struct status *status, FILE *out);

/* circuits.c */
const char *tdm_alarm_name(enum tdm_alarm alarm);
json_t *line_json(const struct pw_status *pw);
void print_circuit_metrics(const struct status *status, FILE *out);

bool has_agent(const struct status *status);

const char *direction_name(enum direction direction);

/* Of a slot of `packets` in struct direction_counters. */
const char *packet_slot_name(u32 slot);

/* Packets and frames that were carried, which leaves out CONTEXT_STATE. */
u64 carried(const struct direction_counters *counters);

/* Both directions' counters in `show`, for a payload type that compresses and one that does not. */
void status_print_savings(const struct pw_status *pw, FILE *out);
void status_print_frames(const struct pw_status *pw, FILE *out);

struct flow {
    const struct pw_status *pw;
    enum direction direction;
    u32 cid; /* IPHC's TCP flows have a CID space of their own */
    u32 idle_ms;
    struct flow_summary summary;
};

/* Gives `each` every context of one direction that has been used within the idle timeout. */
typedef void flow_reader(const struct flow *flow, void *data);
bool flows_each(const struct status *status, const struct pw_status *pw, enum direction direction,
                flow_reader *each, void *data);

/* Prints `value`, which may be NULL for want of memory, and releases it. */
bool json_print(json_t *value, size_t flags, FILE *out);

/* "xdp" or "tc", and why, as at this moment. */
const char *path_name(const struct status *status);
struct printable path_reason(const struct status *status);

const char *port_hook_name(const struct status *status, const struct port *port);

/* The port after `last`, which starts as NULL, or NULL after them all. */
const struct port *next_port(const struct status *status, const struct port *last);

void print_redirects(const struct status *status, FILE *out);
json_t *redirects_json(const struct status *status);
void print_redirect_metrics(const struct status *status, FILE *out);

void metrics_print_label(FILE *out, const char *name, const char *value);

json_t *status_json(const struct status *status);
