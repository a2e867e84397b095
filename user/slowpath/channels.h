/*
 * The ROHC channel of each pseudowire slot, and what `show` is told about it. All workers share the
 * table. Whoever uses a channel, or changes it, holds its lock.
 */
#pragma once

#include <pthread.h>

#include "datapath/maps.h"
#include "rohc/rohc.h"

struct pw_channel {
    pthread_mutex_t lock;
    struct rohc *rohc; /* NULL unless the slot has a ROHC pseudowire */
    struct rohc_settings settings;
    struct rohc_tally reported;
    struct slice slices[DIRECTIONS];
    u32 labels[DIRECTIONS];
    u64 compressed_ns;   /* when it last sent a packet that feedback could have ridden on */
    bool holds_feedback; /* a worker has undertaken to send it soon */
};

struct channels {
    const struct maps *maps;
    struct flow_summary *summaries; /* the whole of MAP_SUMMARIES */
    struct pw_channel *of;          /* indexed by slot */
    u32 count;
};

/* Gives the table, which starts as zeros, its maps. Nobody else may be using it meanwhile. */
bool channels_move(struct channels *channels, const struct maps *maps, struct error *error);
void channels_close(struct channels *channels);

/* As slowpath_update(). */
bool channels_update(struct channels *channels, const struct pw_record *records, u32 count,
                     struct error *error);

/* The pseudowire and packet that a count is for. */
struct passage {
    u32 slot;
    enum direction direction;
    u32 now_ms; /* by maps_clock_ms() */
};

/* Takes no lock, and so serves for slot 0 too. */
void channels_count_reason(const struct channels *channels, u32 slot, enum direction direction,
                           enum reason reason, u64 count);

/*
 * Counts a packet of `plain` octets that crossed as `compressed`, for its pseudowire and its flow.
 */
void channels_count_carried(const struct channels *channels, struct passage passage,
                            const struct rohc_packet *packet, bool large_cids, u32 plain,
                            u32 compressed);

/* Counts the NACKs that the channel has sent and heard since the last call. */
void channels_count_repairs(const struct channels *channels, u32 slot);
