/*
 * Our side of each pseudowire (RFC 8077 sections 6 and 7). Events only change a binding; then
 * advertise() sends whatever makes the peer's knowledge true again.
 */
#include "ldp/speaker/peer.h"

#include <string.h>

#define RENEGOTIATION_SECONDS 5 /* then we go on without the answer */

static bool is_operational(const struct peer *peer)
{
    return peer->session.state == LDP_OPERATIONAL;
}

void advertise_release(struct peer *peer, const struct remote_mapping *mapping,
                       enum ldp_status status)
{
    peer_send_unbinding(peer, ldp_pw_message(LDP_LABEL_RELEASE, mapping->fec), mapping->label,
                        status, mapping->message_id);
}

static void release_remote(struct peer *peer, struct binding *binding, enum ldp_status status)
{
    struct remote_mapping *remote = &binding->session.remote;

    if (!remote->present)
        return;
    advertise_release(peer, remote, status);
    remote->present = false;
    remote->released = true;
}

static void request_remote(struct peer *peer, struct binding *binding, struct ldp_pw_fec fec)
{
    struct signalled *session = &binding->session;

    peer_send(peer, ldp_pw_message(LDP_LABEL_REQUEST, fec));
    session->our_request = peer->speaker->last_message_id;
    if (fec.type == session->remote.fec.type)
        session->request_for_last = session->our_request;
}

static struct ldp_message status_notification(const struct binding *binding)
{
    struct ldp_message message = ldp_pw_message(LDP_NOTIFICATION, binding_fec(binding));

    message.has |= LDP_HAS_STATUS | LDP_HAS_PW_STATUS;
    message.status.code = LDP_PW_STATUS;
    message.pw_status = binding->pw.faults;
    return message;
}

static void send_mapping(struct peer *peer, struct binding *binding)
{
    struct local_mapping *local = &binding->session.local;
    struct ldp_message message = ldp_pw_message(LDP_LABEL_MAPPING, binding_fec(binding));

    message.has |= LDP_HAS_LABEL | (local->requested ? LDP_HAS_REQUEST_ID : 0);
    /* Section 6.3.3: the first mapping offers the TLV, and the peer's answer stands. */
    if (!binding->session.offered_pw_status || !binding->session.lacks_pw_status)
        message.has |= LDP_HAS_PW_STATUS;
    binding->session.offered_pw_status = true;
    message.label = binding->label;
    message.pw_status = binding->pw.faults;
    message.request_id = local->request_id;
    peer_send(peer, message);
    binding->session.declined_control_word |= !binding->pw.config.control_word;
    local->message_id = peer->speaker->last_message_id;
    local->advertised = true;
    local->refused = false;
    local->repeat = false;
    local->requested = false;
    local->faults = binding->pw.faults;
}

/*
 * Each advertisement has a new label, so that both ends start its contexts and sequence numbers
 * afresh (section 7.4.1). When the range has none to spare, the pseudowire keeps its own.
 */
static bool renew_label(struct ldp_speaker *speaker, struct binding *binding)
{
    const u32 fresh = label_pool_take(&speaker->labels, speaker->now);

    if (fresh != NO_LABEL || !label_pool_covers(&speaker->labels, binding->label)) {
        label_pool_return(&speaker->labels, binding->label, speaker->now);
        binding->label = fresh;
    }
    if (binding->label == NO_LABEL)
        return false;
    speaker->labels_issued++;
    return true;
}

/* Section 7.2: the control word is used unless either end would rather not. */
static bool wants_control_word(const struct binding *binding)
{
    const struct remote_mapping *remote = &binding->session.remote;

    return binding->pw.config.control_word && (!remote->present || remote->fec.control_word);
}

static void renegotiate(struct peer *peer, struct binding *binding)
{
    struct local_mapping *local = &binding->session.local;
    const bool late = peer->speaker->now >= local->renegotiation_deadline;

    if (local->renegotiation == RENEGOTIATION_AWAITS_RELEASE &&
        (!binding->session.withdrawals.unanswered || late)) {
        /* A mapping that has come meanwhile was made before the peer saw our withdrawal. */
        release_remote(peer, binding, LDP_SUCCESS);
        request_remote(peer, binding, binding_fec(binding));
        local->renegotiation = RENEGOTIATION_AWAITS_MAPPING;
        local->renegotiation_deadline = seconds_from_now(peer, RENEGOTIATION_SECONDS);
    } else if (local->renegotiation == RENEGOTIATION_AWAITS_MAPPING &&
               (binding->session.remote.present || late)) {
        local->renegotiation = RENEGOTIATION_NONE;
    }
}

/*
 * Section 7.2 leaves a Wrong C-Bit withdrawal unanswered, for a new mapping follows it at once.
 * FRR holds that mapping back until it has a release, so one goes if the mapping is overdue.
 */
static void release_if_overdue(struct peer *peer, struct remote_mapping *remote)
{
    if (!remote->release_due || peer->speaker->now < remote->release_due)
        return;

    struct remote_mapping withdrawn = *remote;

    withdrawn.fec.control_word = true;
    advertise_release(peer, &withdrawn, LDP_SUCCESS);
    remote->release_due = 0;
}

/* Section 6.3.1: a peer without PW Status learns of a fault by losing the label. */
static bool is_withheld(const struct binding *binding)
{
    return binding->session.lacks_pw_status && binding->pw.faults;
}

/* A request is answered whatever we wait for, or two ends might wait for each other. */
static bool may_offer(const struct binding *binding)
{
    const struct local_mapping *local = &binding->session.local;

    return !is_withheld(binding) && !local->released && (local->requested || !local->renegotiation);
}

static void offer(struct peer *peer, struct binding *binding)
{
    struct local_mapping *local = &binding->session.local;

    if (!renew_label(peer->speaker, binding))
        return;
    if (peer->session.told_of_no_labels)
        peer_notify(peer, LDP_LABEL_RESOURCES_AVAILABLE, NULL);
    peer->session.told_of_no_labels = false;
    binding->control_word = wants_control_word(binding);
    local->gave_way_early |=
        local->awaits_preference && binding->control_word != binding->pw.config.control_word;
    send_mapping(peer, binding);
}

static void withdraw_if_untrue(struct peer *peer, struct binding *binding)
{
    const struct local_mapping *local = &binding->session.local;

    if (is_withheld(binding) || !label_pool_covers(&peer->speaker->labels, binding->label))
        withdraw(peer, binding, LDP_SUCCESS);
    if (!local->advertised || binding->control_word == wants_control_word(binding))
        return;
    if (binding->control_word)
        withdraw(peer, binding, LDP_WRONG_C_BIT);
    else if (local->requested || local->repeat) /* section 7.3: an answer gives our preference */
        withdraw(peer, binding, LDP_SUCCESS);
}

void advertise(struct peer *peer, struct binding *binding)
{
    struct local_mapping *local = &binding->session.local;

    release_if_overdue(peer, &binding->session.remote);
    if (!binding->configured || !is_operational(peer))
        return;
    if (peer->speaker->now >= local->released_until)
        local->released = false;
    renegotiate(peer, binding);
    withdraw_if_untrue(peer, binding);
    if (!local->advertised) {
        if (may_offer(binding))
            offer(peer, binding);
    } else if (local->requested || local->repeat) {
        send_mapping(peer, binding);
    } else if (local->faults != binding->pw.faults) {
        peer_send(peer, status_notification(binding));
        local->faults = binding->pw.faults;
    }
}

/* RFC 5036 section 3.5.8.1: a request gets a mapping, or the reason why not. */
void advertise_answer(struct peer *peer, struct binding *binding, const struct ldp_message *request)
{
    struct local_mapping *local = &binding->session.local;

    /* Even one for another type shows that the peer has changed since it released our label. */
    local->released = false;
    if (request->fec.pw.type != binding->pw.config.kind) {
        peer_notify(peer, LDP_NO_ROUTE, request);
        advertise(peer, binding);
        return;
    }
    local->requested = true;
    local->request_id = request->id;
    advertise(peer, binding);
    if (!local->requested)
        return;
    local->requested = false;
    peer->session.told_of_no_labels |= !is_withheld(binding);
    peer_notify(peer, is_withheld(binding) ? LDP_NO_ROUTE : LDP_NO_LABEL_RESOURCES, request);
}

static bool is_known_in(const struct binding *binding, u32 group)
{
    return binding_is_known_to_peer(binding) && binding->pw.config.group_id == group;
}

/* Whether one message can speak for the whole of a group of several. */
static bool group_acts_as_one(const struct peer *peer, const struct binding *first)
{
    size_t members = 0;

    FOR_EACH_BINDING(other, &peer->bindings) {
        if (!is_known_in(other, first->pw.config.group_id))
            continue;
        if (other->pw.faults != first->pw.faults ||
            other->pw.config.kind != first->pw.config.kind ||
            other->session.lacks_pw_status != first->session.lacks_pw_status)
            return false;
        members++;
    }
    return members > 1;
}

/* Sections 6.3.2 and 6.5: when a port fails, a wildcard tells of all its pseudowires at once. */
static void signal_group(struct peer *peer, const struct binding *first)
{
    const u32 group = first->pw.config.group_id;
    const bool withdraws = is_withheld(first);

    if (!group || !first->session.local.advertised ||
        first->session.local.faults == first->pw.faults || !group_acts_as_one(peer, first))
        return;

    struct ldp_message message = withdraws ? ldp_pw_message(LDP_LABEL_WITHDRAW, binding_fec(first))
                                           : status_notification(first);

    message.fec.kind = LDP_FEC_PW_GROUP;
    peer_send(peer, message);
    peer->session.unanswered_groups += withdraws;
    FOR_EACH_BINDING(member, &peer->bindings) {
        if (!is_known_in(member, group))
            continue;
        member->session.local.faults = member->pw.faults;
        if (withdraws)
            mark_withdrawn(peer, member);
    }
}

void advertise_all(struct peer *peer)
{
    FOR_EACH_BINDING(binding, &peer->bindings) {
        signal_group(peer, binding);
        advertise(peer, binding);
    }
}

/* Section 6.1: the parameters are part of the FEC, and cannot change under one label. */
static bool changes_fec(const struct pw_config *old, const struct pw_config *new)
{
    return old->kind != new->kind || old->group_id != new->group_id || old->mtu != new->mtu ||
           old->control_word != new->control_word || !hc_limits_equal(&old->limits, &new->limits) ||
           old->on_line.max_cells != new->on_line.max_cells ||
           old->on_line.sts != new->on_line.sts ||
           old->on_line.payload_size != new->on_line.payload_size ||
           strcmp(old->description, new->description) != 0;
}

/* Whether the data path forgets its contexts and sequence numbers, under the same labels. */
static bool starts_afresh(const struct pw_config *old, const struct pw_config *new)
{
    return (new->sequencing && !old->sequencing) || strcmp(old->name, new->name) != 0;
}

/* Whether the C bit that the two ends have agreed, or will, may rest on a preference now gone. */
static bool changes_preference(const struct binding *binding, const struct pw_config *new)
{
    const struct pw_config *old = &binding->pw.config;

    if (binding->configured && old->kind == new->kind && old->control_word != new->control_word)
        return true;
    return binding->session.declined_control_word && new->control_word &&
           !pw_type_of(new->kind)->needs_control_word;
}

static void start_renegotiation(struct peer *peer, struct binding *binding)
{
    struct local_mapping *local = &binding->session.local;

    binding->session.declined_control_word = false;
    local->renegotiation = RENEGOTIATION_AWAITS_RELEASE;
    local->renegotiation_deadline = seconds_from_now(peer, RENEGOTIATION_SECONDS);
    local->awaits_preference = true;
    local->gave_way_early = false;
}

/* Section 7.3. Two ends that both prefer the control word must not follow each other out of it. */
void advertise_request_ended(struct peer *peer, struct binding *binding)
{
    struct local_mapping *local = &binding->session.local;

    if (local->renegotiation == RENEGOTIATION_AWAITS_RELEASE)
        return;
    local->renegotiation = RENEGOTIATION_NONE;
    local->awaits_preference = false;
    if (local->gave_way_early) {
        withdraw(peer, binding, LDP_SUCCESS);
        start_renegotiation(peer, binding);
    }
}

/* Judges a mapping that came before this configuration did, and asks for one if none is left. */
static void review_remote(struct peer *peer, struct binding *binding)
{
    struct signalled *session = &binding->session;
    const bool was_refused = session->refusal.reason;
    enum ldp_status status = LDP_SUCCESS;

    session->refusal = (struct pw_down){0};
    if (session->remote.present || was_refused)
        status = binding_judge(binding, &session->remote, &session->refusal);
    if (session->remote.present && status != LDP_SUCCESS)
        release_remote(peer, binding, status);
    else if (!session->remote.present &&
             session->local.renegotiation != RENEGOTIATION_AWAITS_RELEASE)
        request_remote(peer, binding, binding_fec(binding));
}

void advertise_configure(struct peer *peer, struct binding *binding, const struct ldp_pw *pw)
{
    const struct pw_config *old = &binding->pw.config;
    struct local_mapping *local = &binding->session.local;
    const bool is_new = !binding->configured;
    const bool new_fec =
        is_new || changes_fec(old, &pw->config) || binding->pw.offers != pw->offers;
    const bool new_preference = changes_preference(binding, &pw->config);
    const bool afresh = !is_new && starts_afresh(old, &pw->config);

    if (is_new)
        binding->control_word = pw->config.control_word;
    if (is_new && label_pool_adopt(&peer->speaker->labels, pw->previous_label)) {
        binding->label = pw->previous_label;
        binding->receives_until = seconds_from_now(peer, LAST_PACKETS_SECONDS);
    }
    if (new_fec || afresh) {
        withdraw(peer, binding, LDP_SUCCESS);
        local->released = false;
    }
    /* Sections 7.3 and 7.4.2: both start again by a release and a request. */
    if (new_preference || (afresh && pw->config.sequencing))
        release_remote(peer, binding, LDP_SUCCESS);
    if (new_preference && is_operational(peer))
        start_renegotiation(peer, binding);
    binding->configured = true;
    binding->pw = *pw;
    if ((new_fec || afresh) && is_operational(peer))
        review_remote(peer, binding);
}

void advertise_remove(struct peer *peer, struct binding *binding)
{
    struct signalled *session = &binding->session;
    const bool owes_request = session->local.renegotiation == RENEGOTIATION_AWAITS_RELEASE;

    withdraw(peer, binding, LDP_SUCCESS);
    /* We have nothing against its mapping now, and the peer should not go on showing that we do. */
    if (session->remote.released || (session->remote.present && owes_request))
        request_remote(peer, binding, session->remote.fec);
    label_pool_return(&peer->speaker->labels, binding->label, peer->speaker->now);
    binding->label = NO_LABEL;
    binding->configured = false;
    /* A renegotiation that is cut short here must start again if the pseudowire returns. */
    session->declined_control_word |= session->local.awaits_preference;
    session->offered_pw_status = false;
    session->local = (struct local_mapping){0};
}

void advertise_forget(struct peer *peer, struct binding *binding)
{
    mark_withdrawn(peer, binding);
    binding->session = (struct signalled){0};
}
