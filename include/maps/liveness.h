/*
 * What BFD knows of one pseudowire. The engine in user space runs the session, and alone can bring
 * it up. The programs see each packet first, and keep a session alive that is up, so that an agent
 * which is busy or restarting takes no call down. Times are on the programs' clock, in ms.
 */
#pragma once

#include "wire/channel.h"

/* The variables of RFC 5880 section 6.8.1. Only user space reads them. */
struct bfd_session {
    u32 discriminator; /* 0 if there is no session */
    u32 remote_discriminator;
    u8 state;
    u8 remote_state;
    u8 diagnostic;
    u8 remote_diagnostic;
    u8 remote_multiplier;
    bool remote_demand;
    bool polling;
    bool owes_final;
    bool has_news;   /* the next packet would differ from the last */
    u8 jitter;       /* how much the present interval is cut short, in 1024ths */
    u32 interval_us; /* what we advertise, for both directions */
    u32 sending_us;  /* these two follow it once the peer knows (section 6.8.3) */
    u32 receiving_us;
    u32 remote_desired_us;
    u32 remote_required_us;
    u32 hold_ms;       /* how long the peer must be heard before the session may come up, */
    u64 hearing_since; /* counted from here */
    u64 expires_at;
    u64 sent_at;
    u64 changed_at; /* when it last came up, or ceased to be up */
    u64 failures;
};

struct liveness {
    u64 until; /* the path is verified while the clock is below this; 0 if it was declared down */
    u64 resumed_at; /* no context from before this is trusted */
    u64 spoke_at;   /* when the engine last sent a packet, */
    u64 echoed_at;  /* and the programs, in its place */
    u32 receiving_ms;
    u32 sending_ms;
    u8 packet[BFD_SIZE] __attribute__((aligned(4))); /* what this end says while it is up */
    struct bfd_session session;
};

/* Lets a well-formed packet lengthen or end a lease that still runs. Returns whether it runs on. */
INLINE bool liveness_hear(struct liveness *liveness, const u8 *packet, u64 now_ms)
{
    const u64 until = *(volatile u64 *)&liveness->until;
    const u32 yours = get32(packet + BFD_YOURS_AT);
    const u32 desired_ms = get32(packet + BFD_DESIRED_AT) / 1000;
    const u64 interval = desired_ms > liveness->receiving_ms ? desired_ms : liveness->receiving_ms;
    const bool is_up = packet[BFD_FLAGS_AT] >> BFD_STATE_SHIFT >= BFD_INIT;

    if (now_ms >= until || packet[BFD_FLAGS_AT] & BFD_AUTHENTICATED ||
        (yours && yours != get32(liveness->packet + BFD_MINE_AT)))
        return false;
    /* The engine may be ending the lease at this moment, and must win. */
    __sync_val_compare_and_swap(&liveness->until, until,
                                is_up ? now_ms + packet[BFD_MULTIPLIER_AT] * interval : 0);
    return is_up;
}
