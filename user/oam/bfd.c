#include "oam/bfd.h"

#include <sys/param.h>

#include "base/clock.h"

#define SLOW_US 1000000U /* the least interval of a session that is not up (section 6.8.3) */

/*
 * Damping (section 6.8.18). After a first failure the path is used again at once. After each that
 * follows within STABLE_MS of coming up, the peer must first be heard for twice as long.
 */
#define FIRST_HOLD_MS   2000U
#define LONGEST_HOLD_MS 64000U
#define STABLE_MS       60000

#define NEVER (~0ULL)

bool bfd_decode(struct octets octets, struct bfd_packet *packet)
{
    const u8 *const at = octets.data;

    if (octets.size < BFD_SIZE || !bfd_is_well_formed(at, octets.size))
        return false;
    *packet = (struct bfd_packet){
        .diagnostic = at[0] & 0x1f,
        .state = at[BFD_FLAGS_AT] >> BFD_STATE_SHIFT,
        .flags = at[BFD_FLAGS_AT] % (1 << BFD_STATE_SHIFT),
        .multiplier = at[BFD_MULTIPLIER_AT],
        .mine = get32(at + BFD_MINE_AT),
        .yours = get32(at + BFD_YOURS_AT),
        .desired_us = get32(at + BFD_DESIRED_AT),
        .required_us = get32(at + BFD_REQUIRED_AT),
        .echo_us = get32(at + BFD_ECHO_AT),
    };
    return true;
}

void bfd_encode(const struct bfd_packet *packet, u8 octets[BFD_SIZE])
{
    octets[0] = BFD_VERSION << 5 | packet->diagnostic;
    octets[BFD_FLAGS_AT] = packet->state << BFD_STATE_SHIFT | packet->flags;
    octets[BFD_MULTIPLIER_AT] = packet->multiplier;
    octets[BFD_LENGTH_AT] = BFD_SIZE;
    put32(octets + BFD_MINE_AT, packet->mine);
    put32(octets + BFD_YOURS_AT, packet->yours);
    put32(octets + BFD_DESIRED_AT, packet->desired_us);
    put32(octets + BFD_REQUIRED_AT, packet->required_us);
    put32(octets + BFD_ECHO_AT, packet->echo_us);
}

struct bfd_session bfd_start(u32 discriminator, u32 interval_us)
{
    return (struct bfd_session){.discriminator = discriminator,
                                .state = BFD_DOWN,
                                .remote_state = BFD_DOWN,
                                .has_news = true,
                                .interval_us = interval_us,
                                .sending_us = interval_us,
                                .receiving_us = interval_us,
                                .remote_required_us = 1};
}

static u32 desired_us(const struct bfd_session *session, u32 interval_us)
{
    return session->state == BFD_UP ? interval_us : MAX(interval_us, SLOW_US);
}

u32 bfd_sending_ms(const struct bfd_session *session)
{
    return MAX(desired_us(session, session->sending_us), session->remote_required_us) / US_PER_MS;
}

u64 bfd_detection_ms(const struct bfd_session *session)
{
    return session->remote_multiplier *
           (MAX(session->receiving_us, session->remote_desired_us) / US_PER_MS);
}

static void end_poll(struct bfd_session *session)
{
    session->polling = false;
    session->sending_us = session->receiving_us = session->interval_us;
}

static void enter(struct bfd_session *session, enum bfd_state state, u8 diagnostic, u64 now)
{
    if (state == BFD_UP || session->state == BFD_UP) {
        session->changed_at = now;
        session->hearing_since = 0;
    }
    end_poll(session);
    /* Coming up changes the interval that we advertise. */
    session->polling = state == BFD_UP && session->interval_us < SLOW_US;
    session->state = state;
    session->diagnostic = diagnostic;
    session->has_news = true;
}

void bfd_configure(struct bfd_session *session, u32 interval_us, bool shut_down, u64 now)
{
    if (shut_down != (session->state == BFD_ADMIN_DOWN))
        enter(session, shut_down ? BFD_ADMIN_DOWN : BFD_DOWN,
              shut_down ? BFD_SHUT_DOWN : BFD_NO_DIAGNOSTIC, now);
    if (interval_us == session->interval_us || session->polling)
        return;
    session->interval_us = interval_us;
    /* Section 6.8.3: until the peer knows, send at the faster rate and expect the slower. */
    session->sending_us = MIN(session->sending_us, interval_us);
    session->receiving_us = MAX(session->receiving_us, interval_us);
    session->polling = true;
    if (session->state != BFD_UP)
        end_poll(session);
}

static void note_failure(struct bfd_session *session, u64 now)
{
    const bool flaps = session->failures++ && now - session->changed_at < STABLE_MS;

    session->hold_ms = flaps ? MIN(MAX(2 * session->hold_ms, FIRST_HOLD_MS), LONGEST_HOLD_MS) : 0;
}

void bfd_fall(struct bfd_session *session, enum bfd_diagnostic diagnostic, u64 now)
{
    const bool path_failed =
        diagnostic == BFD_TIME_EXPIRED ||
        (diagnostic == BFD_NEIGHBOUR_DOWN && session->remote_diagnostic == BFD_TIME_EXPIRED);

    if (session->state == BFD_UP && path_failed)
        note_failure(session, now);
    else if (session->state == BFD_UP)
        session->hold_ms = 0;
    if (session->state >= BFD_INIT)
        enter(session, BFD_DOWN, diagnostic, now);
}

void bfd_expire(struct bfd_session *session, u64 now)
{
    if (!session->remote_discriminator || now < session->expires_at)
        return;
    bfd_fall(session, BFD_TIME_EXPIRED, now);
    session->remote_discriminator = 0;
    session->hearing_since = 0;
}

static bool is_held(const struct bfd_session *session, u64 now)
{
    return now - session->hearing_since < session->hold_ms;
}

/* The state machine of section 6.8.6. */
static void advance(struct bfd_session *session, enum bfd_state heard, u64 now)
{
    if (heard == BFD_ADMIN_DOWN || (heard == BFD_DOWN && session->state == BFD_UP))
        bfd_fall(session, BFD_NEIGHBOUR_DOWN, now);
    else if (session->state == BFD_DOWN && is_held(session, now))
        return;
    else if (session->state == BFD_DOWN && heard == BFD_DOWN)
        enter(session, BFD_INIT, session->diagnostic, now);
    else if ((session->state == BFD_DOWN && heard == BFD_INIT) ||
             (session->state == BFD_INIT && heard >= BFD_INIT))
        enter(session, BFD_UP, BFD_NO_DIAGNOSTIC, now);
}

bool bfd_receive(struct bfd_session *session, const struct bfd_packet *packet, u64 now)
{
    if ((packet->yours && packet->yours != session->discriminator) ||
        packet->flags & BFD_AUTHENTICATED)
        return false;
    session->has_news |= session->remote_discriminator != packet->mine;
    session->remote_discriminator = packet->mine;
    session->remote_state = packet->state;
    session->remote_diagnostic = packet->diagnostic;
    session->remote_demand = packet->flags & BFD_DEMAND;
    session->remote_multiplier = packet->multiplier;
    session->remote_desired_us = packet->desired_us;
    session->remote_required_us = packet->required_us;
    if (session->polling && packet->flags & BFD_FINAL)
        end_poll(session);
    session->expires_at = now + bfd_detection_ms(session);
    if (session->state == BFD_ADMIN_DOWN)
        return true;
    session->hearing_since = session->hearing_since ?: now;
    advance(session, packet->state, now);
    session->owes_final |= packet->flags & BFD_POLL;
    return true;
}

struct bfd_packet bfd_describe(const struct bfd_session *session)
{
    return (struct bfd_packet){.diagnostic = session->diagnostic,
                               .state = session->state,
                               .multiplier = BFD_MULTIPLIER,
                               .mine = session->discriminator,
                               .yours = session->remote_discriminator,
                               .desired_us = desired_us(session, session->interval_us),
                               .required_us = session->interval_us};
}

/* Section 6.8.7. */
static u64 next_packet(const struct bfd_session *session)
{
    const bool on_demand = session->remote_demand && session->state == BFD_UP &&
                           session->remote_state == BFD_UP && !session->polling;
    const u64 interval = bfd_sending_ms(session);

    if (session->has_news || session->owes_final)
        return 0;
    if (on_demand || !session->remote_required_us)
        return NEVER;

    /* Sessions share a few moments in each interval, so that one waking serves many of them. */
    const u64 grid = interval / 16 ?: 1;
    const u64 due = session->sent_at + interval - interval * session->jitter / 1024;
    const u64 shared = (due + grid / 2) / grid * grid;

    if (shared > session->sent_at + interval)
        return shared - grid;
    return 4 * (shared - session->sent_at) < 3 * interval ? shared + grid : shared;
}

bool bfd_transmit(struct bfd_session *session, u64 now, u32 random, struct bfd_packet *packet)
{
    if (now < next_packet(session))
        return false;
    *packet = bfd_describe(session);
    packet->flags = session->owes_final ? BFD_FINAL : session->polling ? BFD_POLL : 0;
    /* An answer to a poll does not stand for a periodic packet, which may have a poll of ours. */
    if (!session->owes_final || session->has_news) {
        session->sent_at = now;
        session->jitter = random;
    }
    session->has_news = session->owes_final = false;
    return true;
}

u64 bfd_next_event(const struct bfd_session *session)
{
    return MIN(next_packet(session), session->remote_discriminator ? session->expires_at : NEVER);
}

const char *bfd_state_name(enum bfd_state state)
{
    static const char *const names[] = {"admin_down", "down", "init", "up"};

    return names[state % ARRAY_SIZE(names)];
}

const char *bfd_why_down(const struct bfd_session *session)
{
    if (!session->discriminator)
        return "it has not started; if this lasts, the agent's log says why";
    if (!session->remote_discriminator || session->state == BFD_UP)
        return "nothing is heard from the peer";
    if (session->remote_state == BFD_ADMIN_DOWN)
        return "the peer is shut down";
    if (session->state == BFD_DOWN && session->hold_ms && session->remote_state == BFD_INIT)
        return "the path has flapped, and must first stay up for a while";
    return "the peer does not hear us, or is waiting out a flap";
}
