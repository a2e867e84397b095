/*
 * Taking our label back, and reading the peer's releases (RFC 5036 sections 3.5.10 and 3.5.11).
 *
 * A release need not name a label. One that does not may answer a withdrawal, or give up the label
 * that we have mapped since, and nothing in it says which. So we guess by counting, and then make
 * the guess true: a mapping that we keep is repeated, and one that we give up is withdrawn.
 */
#include "ldp/speaker/peer.h"

#include <stdint.h>

#define CROSSING_SECONDS    60 /* longer than any round trip that a session survives by default */
#define WRONG_C_BIT_SECONDS 5
#define NEXT_OFFER_SECONDS  5

static void send_withdraw(struct peer *peer, struct binding *binding, enum ldp_status status)
{
    struct withdrawals *withdrawals = &binding->session.withdrawals;

    peer_send_unbinding(peer, ldp_pw_message(LDP_LABEL_WITHDRAW, binding_fec(binding)),
                        binding->label, status, binding->session.remote.message_id);
    /* RFC 8077 section 7.2 forbids an answer to Wrong C-Bit, but some routers give one. */
    if (status == LDP_WRONG_C_BIT)
        withdrawals->wrong_c_bit_until = seconds_from_now(peer, WRONG_C_BIT_SECONDS);
    else
        withdrawals->unanswered++;
    withdrawals->last_label = binding->label;
}

void mark_withdrawn(struct peer *peer, struct binding *binding)
{
    struct local_mapping *local = &binding->session.local;

    if (local->advertised)
        binding->receives_until = seconds_from_now(peer, LAST_PACKETS_SECONDS);
    local->advertised = false;
    local->released = false;
    local->refused = false;
    binding->session.withdrawals.crossing_until = seconds_from_now(peer, CROSSING_SECONDS);
}

void withdraw(struct peer *peer, struct binding *binding, enum ldp_status status)
{
    if (!binding_is_known_to_peer(binding))
        return;
    send_withdraw(peer, binding, status);
    mark_withdrawn(peer, binding);
}

static bool names_ours(const struct binding *binding, const struct ldp_message *release)
{
    const struct pw_config *config = &binding->pw.config;

    return binding->session.local.advertised &&
           ldp_names_mapping(release, config->kind, config->group_id, binding->label);
}

static bool may_name_an_earlier(const struct binding *binding, const struct ldp_message *release)
{
    if (release->status.code && release->status.message_id == binding->session.local.message_id)
        return false;
    if (!(release->has & LDP_HAS_LABEL))
        return true;
    /* The last label withdrawn is also the present one, if the range had no other. */
    return release->label == binding->session.withdrawals.last_label ||
           (release->fec.kind == LDP_FEC_PW && release->label != binding->label);
}

/* Whether the release answers a withdrawal of this pseudowire, which is then crossed off. */
static bool take_as_answer(const struct peer *peer, struct binding *binding,
                           const struct ldp_message *release)
{
    struct withdrawals *withdrawals = &binding->session.withdrawals;
    const bool has_label = release->has & LDP_HAS_LABEL;

    if (release->status.code || (release->fec.kind != LDP_FEC_PW && !has_label) ||
        !may_name_an_earlier(binding, release))
        return false;
    if (withdrawals->unanswered) {
        withdrawals->unanswered--;
        return true;
    }
    /* After Wrong C-Bit, the old mapping is known by its label or by its C bit. */
    if (peer->speaker->now >= withdrawals->wrong_c_bit_until ||
        (!has_label && !release->fec.pw.control_word))
        return false;
    withdrawals->wrong_c_bit_until = 0;
    return true;
}

static void give_up_label(struct peer *peer, struct binding *binding,
                          const struct ldp_message *release)
{
    struct local_mapping *local = &binding->session.local;
    const bool may_have_crossed = may_name_an_earlier(binding, release) &&
                                  peer->speaker->now < binding->session.withdrawals.crossing_until;

    local->advertised = false;
    local->released = true;
    local->release_status = release->status.code;
    local->refused = release->status.code && !may_have_crossed;
    local->released_until =
        may_have_crossed ? seconds_from_now(peer, NEXT_OFFER_SECONDS) : UINT64_MAX;
    binding->receives_until = 0;
    /* This leaves `crossing_until` alone, so that the offers end if the peer meant it. */
    if (may_have_crossed)
        send_withdraw(peer, binding, LDP_SUCCESS);
}

void withdraw_released(struct peer *peer, struct binding *binding,
                       const struct ldp_message *release)
{
    const bool ours = names_ours(binding, release);

    if (take_as_answer(peer, binding, release))
        binding->session.local.repeat |= ours;
    else if (ours)
        give_up_label(peer, binding, release);
    advertise(peer, binding);
}

void withdraw_group_answered(struct peer *peer, struct binding *binding,
                             const struct ldp_message *release)
{
    binding->session.local.repeat |= names_ours(binding, release);
    advertise(peer, binding);
}
