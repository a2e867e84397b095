/* What the speaker's files share. */
#pragma once

#include "rsvp/speaker/speaker.h"

/* When a message is next sent. Until it is answered, that is sooner (RFC 2205 section 3.7, 6). */
struct refresh {
    u64 due_ms;
    u32 retry_ms; /* 0 once it has been answered */
};

struct lsp {
    u32 id; /* 0 if there is none */
    u64 bandwidth;
    struct rsvp_way way;
    struct refresh refresh;
    u64 expires_ms; /* of its reservation, or of the wait for one */
};

enum call_state {
    CALL_ABSENT,
    CALL_WAITS,
    CALL_IS_TRIED,
    CALL_IS_ADMITTED,
    CALL_WAS_REFUSED,
    CALL_STATES
};

/* Any change is made by a trial LSP, which replaces the current one if it gets a reservation. */
struct head {
    struct rsvp_plan plan;
    struct lsp current;
    struct lsp trial;
    struct lsp retired; /* the data path may still be using it */
    bool retirement_is_told;
    u32 last_lsp_id;
    u32 batch;    /* the most calls that the next trial may add; 0 is no limit */
    u64 retry_ms; /* when what was refused is asked for again */
    u32 counts[CALL_STATES];
    u8 calls[MAX_CALLS];
    bool has_news;
    struct rsvp_head_status status;
};

struct path_state {
    struct rsvp_sender sender;
    struct rsvp_hop hop;
    struct rsvp_interface interface; /* all zeros if the place is free */
    struct rsvp_bucket bucket;
    u8 flags;
    bool records;
    bool asks_for_scids;
    bool is_confirmed;
    struct refresh refresh;
    u64 expires_ms;
};

#define CALL_IDS 0x10000

/* A call keeps its SCID for as long as any LSP of the session lists it. */
struct scids {
    u32 limit;
    u32 count;
    u16 of_call[CALL_IDS];  /* plus one */
    u8 listed_by[CALL_IDS]; /* a bit for each of the tail's `paths` */
    bool is_taken[MAX_CALLS];
};

struct tail {
    struct rsvp_session session;
    struct path_state paths[RSVP_LSPS_PER_TAIL];
    struct scids *scids; /* NULL unless it is an ecrtp-lsp pseudowire's */
    struct rsvp_tail_status status;
};

struct rsvp_speaker {
    rsvp_output *send;
    void *context;
    u64 random;
    u64 now_ms;
    struct rsvp_settings settings;
    size_t head_count;
    struct head *heads[MAX_TUNNELS];
    size_t tail_count;
    struct tail *tails[RSVP_MOST_TAILS];
    u64 received;
    u64 sent;
    u64 drops[RSVP_DROP_COUNT];
    struct rsvp_message in;
    struct rsvp_message out;
    const struct rsvp_interface *arrival; /* of `in` */
    bool crossed_plain_router;
    u8 octets[RSVP_MOST_SIZE];
};

/* speaker.c */
u32 speaker_random(struct rsvp_speaker *speaker, u32 limit);
struct rsvp_message *speaker_begin(struct rsvp_speaker *speaker, enum rsvp_type type, u32 objects,
                                   const struct rsvp_session *session);
void speaker_send(struct rsvp_speaker *speaker, const struct rsvp_envelope *envelope);
void speaker_refuse(struct rsvp_speaker *speaker, u32 problem); /* answers `in` with an error */
void refresh_start(struct rsvp_speaker *speaker, struct refresh *refresh);
void refresh_settle(struct rsvp_speaker *speaker, struct refresh *refresh);
bool refresh_is_due(struct rsvp_speaker *speaker, struct refresh *refresh); /* and sets the next */
u64 speaker_lifetime_end(const struct rsvp_speaker *speaker); /* of the state in `in` */

/* head.c. Those that take `in` return false if it names no state. */
struct head *head_new(struct rsvp_speaker *speaker, const struct rsvp_plan *plan);
void head_free(struct rsvp_speaker *speaker, struct head *head);
void head_configure(struct rsvp_speaker *speaker, struct head *head, const struct rsvp_plan *plan);
void head_tick(struct rsvp_speaker *speaker, struct head *head);
void head_applied(struct rsvp_speaker *speaker, struct head *head);
bool head_receive(struct rsvp_speaker *speaker);
struct head *head_compressing_to(const struct rsvp_speaker *speaker, u32 peer);

/* tail.c */
bool tail_receive(struct rsvp_speaker *speaker);
void tails_tick(struct rsvp_speaker *speaker);
void tails_review(struct rsvp_speaker *speaker); /* ends those that the settings no longer allow */
void tails_end(struct rsvp_speaker *speaker);

/* scids.c. `path` is an index in the tail's `paths`. Returns whether any call's SCID has changed.
 */
bool scids_list(struct scids *scids, u32 path, const struct rsvp_call *calls, u32 count);
void scids_write(const struct scids *scids, struct rsvp_message *message);
