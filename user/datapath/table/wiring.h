/* What the maps must hold: a table of pseudowires, and all that the network says of them. */
#pragma once

#include "config/config.h"
#include "datapath/state/record.h"
#include "tunnel/tunnel.h"

/* The way to one pseudowire's peer. */
struct path {
    struct pw_down down;
    struct tunnel tunnel;
    char interface[IF_NAMESIZE]; /* the core interface; empty if there is no route */
    u32 routed_on;               /* its index */
    struct address next_hop;
    bool labelled; /* the route is an LSP */
    enum route_sign sign;
    u32 route_mtu;        /* the least of the routes to the peer and to what it matches; or 0 */
    bool overlaps_tunnel; /* one of the latter encapsulates, but not as an LSP on the core */
    bool overlaps_local;  /* a source that it matches has a local route outside the local table */
};

/* An Ethernet pseudowire's port. */
struct attachment {
    struct pw_down down;
    char name[IF_NAMESIZE]; /* the kernel's; empty if the port is gone */
    u32 ifindex;
    u32 mtu;
    bool by_recirc;
};

struct wiring {
    const struct config *config;
    const struct pw *pws; /* these three have an entry for each of its pseudowires, */
    struct path *paths;
    struct attachment *attachments;
    bool *routed; /* and this one for each of its matches: see struct rule */
    struct prefix *local;
    size_t local_count;
    u64 ipsec_digest; /* of the policies that were looked at; 0 if none had to be */
    bool live;        /* see struct codec_settings */
};

/* The pseudowires as the file alone gives them, in memory that the caller frees; or NULL. */
struct pw *pws_from_config(const struct config *config, struct error *error);

/* Leaves every path and attachment as zeros. */
bool wiring_start(struct wiring *wiring, const struct config *config, const struct pw *pws,
                  struct error *error);
void wiring_free(struct wiring *wiring);
