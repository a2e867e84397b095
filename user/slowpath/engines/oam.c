#include <sys/param.h>

#include "base/hash.h"
#include "datapath/state/maps.h"
#include "maps/encap.h"
#include "maps/meta.h"
#include "oam/bfd.h"
#include "oam/echo.h"
#include "slowpath/engines/engines.h"

/* Pings are answered at this rate, after a burst of so many. */
#define REPLY_EVERY_NS (10 * NS_PER_MS)
#define REPLY_BURST    20

/* Only the general path asks whether a context is from before an outage, and a pause leads there.
 */
#define LEAST_OUTAGE_MS 100

struct oam {
    struct pw pw;
    bool has_run;
    bool relabelled; /* what has been verified is another pair of labels */
    struct bfd_session session;
    bool is_open; /* this session has started the programs' lease */
    u64 closed_at;
    u64 random;
    u64 replies_until_ns; /* how far ahead the allowance has been spent */
};

static bool update(void *state, const struct pw *pw, const struct engine_stats *stats UNUSED)
{
    struct oam *const oam = state;

    oam->relabelled |=
        oam->has_run && (oam->pw.out_label != pw->out_label || oam->pw.in_label != pw->in_label);
    oam->pw = *pw;
    return true;
}

static u32 draw(struct oam *oam, const struct engine_io *io)
{
    oam->random = hash_octets(oam->random + oam->pw.in_label, &io->now_ns, sizeof(io->now_ns));
    return oam->random >> 24;
}

static enum reason send_on_channel(struct engine_io *io, u16 type, struct octets message)
{
    u8 header[CHANNEL_HEADER_SIZE];

    if (sizeof(header) + message.size > io->room)
        return io->room ? REASON_FRAME_TOO_BIG : REASON_NONE;
    put32(header, channel_header(type));
    return io->to_tunnel(io, &(struct engine_frame){{{header, sizeof(header)}, message},
                                                    .dscp = FEEDBACK_DSCP,
                                                    .priority = PRIORITY_CONTROL})
               ?: REASON_OAM;
}

static void count_sent(const struct engine_io *io, enum reason reason)
{
    if (reason)
        engine_count_reason(io, TOWARDS_CORE, reason);
}

/* A static pseudowire's session outlives its agent, and the next takes it over. */
static void provide_session(struct oam *oam, const struct engine_io *io)
{
    const struct liveness *const liveness = &io->stats.entry->liveness;
    const bool wanted = pw_has_agreed(&oam->pw, OFFER_BFD) && oam->pw.in_label;

    if (!oam->has_run && wanted && io->now_ms < liveness->until &&
        liveness->session.state == BFD_UP) {
        oam->session = liveness->session;
        oam->is_open = true;
    }
    oam->has_run = true;
    if (oam->relabelled || !wanted)
        bfd_fall(&oam->session, BFD_FORWARDING_RESET, io->now_ms);
    oam->relabelled = false;
    if (!wanted) {
        oam->session = (struct bfd_session){.failures = oam->session.failures};
        return;
    }
    /* The label makes the discriminator unique on this node. */
    if (!oam->session.discriminator)
        oam->session =
            bfd_start(draw(oam, io) << 20 | oam->pw.in_label, oam->pw.config.bfd_interval_us);
    bfd_configure(&oam->session, oam->pw.config.bfd_interval_us, oam->pw.config.shutdown,
                  io->now_ms);
}

/* The programs hear packets that a full queue keeps from the engine, so their lease is what counts.
 */
static void follow_lease(struct oam *oam, const struct engine_io *io)
{
    const u64 until = __atomic_load_n(&io->stats.entry->liveness.until, __ATOMIC_RELAXED);

    if (oam->is_open && until)
        oam->session.expires_at = until;
    bfd_expire(&oam->session, io->now_ms);
}

static void publish(struct oam *oam, struct engine_io *io)
{
    struct liveness *const liveness = &io->stats.entry->liveness;
    const struct bfd_session *const session = &oam->session;
    const struct bfd_packet packet = bfd_describe(session);

    if (session->state != BFD_UP) {
        PUBLISH(liveness->until, 0);
        oam->closed_at = oam->is_open ? io->now_ms : oam->closed_at;
        oam->is_open = false;
    }
    liveness->session = *session;
    if (session->state != BFD_UP)
        return;
    bfd_encode(&packet, liveness->packet);
    liveness->sending_ms = bfd_sending_ms(session);
    liveness->receiving_ms = session->receiving_us / US_PER_MS;
    if (oam->is_open)
        return;
    if (oam->closed_at && io->now_ms < oam->closed_at + LEAST_OUTAGE_MS) {
        engine_wake_at_ms(io, oam->closed_at + LEAST_OUTAGE_MS);
        return;
    }
    liveness->resumed_at = io->now_ms;
    PUBLISH(liveness->until, session->expires_at);
    oam->is_open = true;
}

/* The programs' lease starts before the peer is told, so that they take its answer. */
static void speak(struct oam *oam, struct engine_io *io)
{
    struct bfd_packet packet;
    u8 octets[BFD_SIZE];

    publish(oam, io);
    if (!oam->session.discriminator)
        return;
    if (bfd_transmit(&oam->session, io->now_ms, draw(oam, io), &packet)) {
        bfd_encode(&packet, octets);
        count_sent(io, send_on_channel(io, CHANNEL_BFD, (struct octets){octets, sizeof(octets)}));
        io->stats.entry->liveness.spoke_at = io->now_ms;
    }
    engine_wake_at_ms(io, MIN(bfd_next_event(&oam->session), io->now_ms + MS_PER_SECOND));
}

static void on_time(void *state, struct engine_io *io)
{
    struct oam *const oam = state;

    provide_session(oam, io);
    /* The packet that ended the lease may still be on its way here, but it may also be lost. */
    if (oam->is_open && !io->stats.entry->liveness.until)
        bfd_fall(&oam->session, BFD_NEIGHBOUR_DOWN, io->now_ms);
    follow_lease(oam, io);
    speak(oam, io);
}

/*
 * Each end starts when it has the other's label, so a packet may come before this one knows that
 * BFD is agreed. Nor is one a fault that names a session from before a restart.
 */
static enum reason receive_bfd(struct oam *oam, struct engine_io *io, struct octets message)
{
    struct bfd_packet packet;

    if (!bfd_decode(message, &packet) || packet.flags & BFD_AUTHENTICATED ||
        !(pw_offers(&oam->pw.config, true) & OFFER_BFD))
        return REASON_BAD_OAM;
    provide_session(oam, io);
    follow_lease(oam, io);
    if (oam->session.discriminator && bfd_receive(&oam->session, &packet, io->now_ms))
        liveness_hear(&io->stats.entry->liveness, message.data, io->now_ms);
    speak(oam, io);
    return REASON_OAM;
}

static bool may_reply(struct oam *oam, u64 now_ns)
{
    if (oam->replies_until_ns >= now_ns + REPLY_BURST * REPLY_EVERY_NS)
        return false;
    oam->replies_until_ns = MAX(oam->replies_until_ns, now_ns) + REPLY_EVERY_NS;
    return true;
}

/* The reply takes the channel whichever way is asked for, since no other is the pseudowire's. */
static enum reason receive_echo(struct oam *oam, struct engine_io *io, struct octets message)
{
    struct echo request;
    u8 ip[ECHO_MOST_SIZE];

    if (!echo_decode(message, &request) || request.type != ECHO_REQUEST)
        return REASON_BAD_OAM;
    if (request.reply_mode == ECHO_NO_REPLY || request.flags & ECHO_ONLY_IF_EXPIRED)
        return REASON_OAM;
    if (!may_reply(oam, io->now_ns))
        return REASON_RATE_LIMITED;

    const struct echo reply = echo_answer(&oam->pw, &request, io->now_ns + io->day_offset_ns);
    const size_t size = echo_encode(&reply, ip);

    count_sent(io, size ? send_on_channel(io, CHANNEL_IPV4, (struct octets){ip, size})
                        : REASON_FRAME_TOO_BIG);
    return REASON_OAM;
}

static enum reason from_tunnel(void *state, struct engine_io *io, struct octets payload)
{
    if (payload.size < CHANNEL_HEADER_SIZE)
        return REASON_BAD_OAM;

    const struct octets message = {payload.data + CHANNEL_HEADER_SIZE,
                                   payload.size - CHANNEL_HEADER_SIZE};

    switch (channel_type(get32(payload.data))) {
    case CHANNEL_BFD:
        return receive_bfd(state, io, message);
    case CHANNEL_IPV4:
        return receive_echo(state, io, message);
    default:
        return REASON_BAD_OAM;
    }
}

const struct engine oam_engine = {
    .state_size = sizeof(struct oam),
    .update = update,
    .from_tunnel = from_tunnel,
    .on_time = on_time,
};
