/* Two speakers, 192.0.2.1 and 192.0.2.2, on a simulated link and clock. */
#pragma once

#include <criterion/criterion.h>

#include "rsvp/speaker/speaker.h"
#include "support/packet.h"

#define IFINDEX 7

struct test_end {
    struct rsvp_speaker *speaker; /* NULL while it is dead */
    struct rsvp_settings settings;
    struct rsvp_plan plan;
    size_t plan_count;
    struct rsvp_head_status status;
    u32 downs;                    /* times that the tunnel has gone down */
    u32 sent[RSVP_RESV_CONF + 1]; /* by type */
    struct packet last[RSVP_RESV_CONF + 1];
};

extern struct test_end ends[2];
extern u32 loss_percent;

/* Each end gets an ecrtp-lsp to the other, with 1,024 contexts and calls of 80 kbit/s. */
void network_open(void);
void network_close(void);

void end_start(struct test_end *end);
void end_kill(struct test_end *end); /* without a word to its peer */
void end_configure(struct test_end *end);
void end_want(struct test_end *end, u32 first_id, u32 count, bool wanted);
u32 end_admitted(const struct test_end *end);
const struct rsvp_summary *end_summary(const struct test_end *end);

/* Gives it a message with these objects, and no checksum. */
void end_hear(struct test_end *end, enum rsvp_type type, const char *objects);

void network_run(u32 ms);
