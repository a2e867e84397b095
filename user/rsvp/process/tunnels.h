/* The agent's side of RSVP-TE: what its files share. */
#pragma once

#include "datapath/datapath.h"
#include "rsvp/process/child.h"

struct netlink;

/* One tunnel that starts here. Its plan is at the same place in the table. */
struct tunnel_state {
    char name[PW_NAME_SIZE];
    u32 peer;
    char no_way[PW_DETAIL_SIZE]; /* why no Path can leave; empty if one can */
    u32 slot;                    /* an ecrtp-lsp's pseudowire, or else 0 */
    u32 idle_ms;
    u32 admitted; /* calls */
    u32 refused;
    struct rsvp_head_status status;
};

struct tunnels {
    const struct config *config;
    const struct datapath *datapath;
    u64 serial;
    struct rsvp_table table;
    struct tunnel_state *of[MAX_TUNNELS];
    struct rsvp_summary summary;
};

/* plans.c. Each keeps what is known of a tunnel that stays. */
void tunnels_configure(struct tunnels *tunnels, const struct config *config);
void tunnels_survey(struct tunnels *tunnels, struct netlink *netlink);
int tunnels_find(const struct tunnels *tunnels, const char *name); /* -1 if there is none */

/* Why the tunnel carries nothing; NULL if it is up. */
const char *tunnel_why_down(const struct tunnel_state *tunnel);

/* calls.c. Makes the map of calls and the plans agree with each other, and with the statuses. */
void calls_review(struct tunnels *tunnels);

/* `request` is the pseudowire's name and then the flow. `out` gets the verdict. */
bool calls_change(struct tunnels *tunnels, bool add, const char *request, FILE *out,
                  struct error *error);

/* report.c */
void tunnels_show(const struct tunnels *tunnels, bool json, FILE *out);
void tunnels_print_metrics(const struct tunnels *tunnels, FILE *out);
