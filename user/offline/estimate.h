/* `estimate`: runs every scheme's compressor over a capture, and adds up what would be sent. */
#pragma once

#include <stdio.h>

#include "base/error.h"
#include "offline/capacity.h"
#include "offline/ports.h"

/* More contexts than this, for all the schemes together, would not fit in 100 MB. */
#define ESTIMATE_CONTEXTS 32768
#define MAX_SCHEMES       8

struct load {
    /* An uncompressed packet has one label; a compressed one two, and the control parameter. */
    u64 mpls_octets;
    u64 octets[FRAMING_COUNT]; /* with the link's header and padding, but no frame check sequence */
};

#define ON_ETHERNET 0

#define MOST_FITS 6 /* no bundles, four usual times, and the one that was asked for */

struct scheme_estimate {
    const struct pw_type *type;
    struct load load;
    u64 packets[REASON_COUNT]; /* REASON_NONE counts those that were compressed */
    u64 header_before;         /* octets, of the compressed packets alone */
    u64 header_after;
    u32 peak_flows; /* contexts held at once, apart from those of a TCP class */
    u32 peak_tcp_flows;
    struct fit fits[MOST_FITS];
    struct match_lines advice;
};

struct estimate {
    u64 packets; /* IP packets; these three are among them: */
    u64 unfinished;
    u64 truncated;
    u64 oversized;
    u64 other_frames;
    u64 repeats; /* these two are as in struct traffic */
    u64 tunnelled_voice;
    u64 first_ns;
    u64 last_ns;
    u32 bundle_us; /* with which the schemes' loads were counted */
    struct load plain;
    u32 plain_calls;
    size_t fit_count; /* 0 if the capture has no call */
    size_t scheme_count;
    struct scheme_estimate schemes[MAX_SCHEMES];
};

/* After a failure, `estimate` covers all that came before it. */
bool estimate_capture(const char *path, bool inner, u32 bundle_us, struct estimate *estimate,
                      struct error *error);

/* report.c and report_json.c */
void print_estimate(FILE *out, const struct estimate *estimate);
bool print_estimate_json(FILE *out, const struct estimate *estimate, struct error *error);
