/*
 * One BFD session in asynchronous mode, with no authentication (RFC 5880). The caller owns the
 * session, and brings packets, the time in ms and random numbers.
 */
#pragma once

#include "base/octets.h"
#include "maps/liveness.h"

#define BFD_MULTIPLIER 5

/* Section 4.1. */
enum bfd_diagnostic {
    BFD_NO_DIAGNOSTIC = 0,
    BFD_TIME_EXPIRED = 1,
    BFD_NEIGHBOUR_DOWN = 3,
    BFD_FORWARDING_RESET = 4,
    BFD_SHUT_DOWN = 7,
};

struct bfd_packet {
    u8 diagnostic;
    u8 state;
    u8 flags;
    u8 multiplier;
    u32 mine;
    u32 yours;
    u32 desired_us;
    u32 required_us;
    u32 echo_us;
};

bool bfd_decode(struct octets octets, struct bfd_packet *packet);
void bfd_encode(const struct bfd_packet *packet, u8 octets[BFD_SIZE]);

struct bfd_session bfd_start(u32 discriminator, u32 interval_us);

/* May be called at any time. A change that must wait for a poll to end is taken at a later call. */
void bfd_configure(struct bfd_session *session, u32 interval_us, bool shut_down, u64 now);

/* False if the packet is discarded. */
bool bfd_receive(struct bfd_session *session, const struct bfd_packet *packet, u64 now);

/* Takes the session down, if it is Init or Up. */
void bfd_fall(struct bfd_session *session, enum bfd_diagnostic diagnostic, u64 now);

/* Takes the session down if the peer has been silent for the detection time. */
void bfd_expire(struct bfd_session *session, u64 now);

/* What the session would say now, with no flags. */
struct bfd_packet bfd_describe(const struct bfd_session *session);

/* Gives a packet if one is due, and takes it as sent. */
bool bfd_transmit(struct bfd_session *session, u64 now, u32 random, struct bfd_packet *packet);

/* When bfd_expire() or bfd_transmit() next has work; ~0 for never. */
u64 bfd_next_event(const struct bfd_session *session);

/* The time between our packets before jitter, and that after which a silent peer is down. */
u32 bfd_sending_ms(const struct bfd_session *session);
u64 bfd_detection_ms(const struct bfd_session *session);

const char *bfd_state_name(enum bfd_state state);

/* For an operator, of a session that is not up. */
const char *bfd_why_down(const struct bfd_session *session);
