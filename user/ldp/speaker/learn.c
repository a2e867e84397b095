/* The peer's side of each pseudowire: its label messages and PW status. */
#include "ldp/speaker/peer.h"

/* Ours, and as many again that the peer has and we do not, or not yet. */
#define MAX_BINDINGS (2 * MAX_PSEUDOWIRES)

#define WRONG_C_BIT_SECONDS 3

typedef void binding_action(struct peer *peer, struct binding *binding,
                            const struct ldp_message *message);

/* Whether the peer has this mapping standing already, so that it is no initial one. */
static bool continues(const struct remote_mapping *remote, const struct ldp_message *message)
{
    return remote->present || (remote->released && remote->label == message->label);
}

static struct remote_mapping mapping_in(const struct ldp_message *message)
{
    return (struct remote_mapping){
        .message_id = message->id,
        .label = message->label,
        .faults = message->pw_status,
        .fec = message->fec.pw,
    };
}

/* RFC 8077 section 6.3.3: the initial mapping chooses how faults are signalled. */
static void negotiate_status(struct peer *peer, struct binding *binding, bool has_pw_status)
{
    struct signalled *session = &binding->session;

    /* The peer chooses by our initial mapping too, so it needs one with the TLV. */
    if (session->lacks_pw_status && has_pw_status && session->local.advertised)
        withdraw(peer, binding, LDP_SUCCESS);
    session->lacks_pw_status = !has_pw_status;
}

/* RFC 5036 appendix A.1.2: a label that another replaces is released. */
static void replace(struct peer *peer, struct signalled *session,
                    const struct remote_mapping *mapping)
{
    if (session->remote.present && session->remote.label != mapping->label)
        advertise_release(peer, &session->remote, LDP_SUCCESS);
    session->remote = *mapping;
}

static void refuse(struct peer *peer, struct binding *binding, const struct remote_mapping *mapping,
                   enum ldp_status status, const struct pw_down *why)
{
    struct signalled *session = &binding->session;

    advertise_release(peer, mapping, status);
    /* With another type it is another FEC, and a good mapping stands. */
    if (session->remote.present && session->remote.fec.type != mapping->fec.type)
        return;
    replace(peer, session, mapping);
    session->remote.released = true;
    session->refusal = *why;
}

static void retain(struct peer *peer, struct binding *binding, const struct remote_mapping *mapping)
{
    struct signalled *session = &binding->session;

    /* A peer that has come to a new mind about its mapping may now want ours. */
    if (!session->remote.present || session->remote.label != mapping->label)
        session->local.released = false;
    replace(peer, session, mapping);
    session->remote.present = true;
    session->refusal = (struct pw_down){0};
}

static void on_mapping(struct peer *peer, const struct ldp_message *message)
{
    struct binding_table *table = &peer->bindings;
    const u32 pw_id = message->fec.pw.id;
    struct binding *binding =
        table->count < MAX_BINDINGS ? binding_get(table, pw_id) : binding_find(table, pw_id);
    const bool has_pw_status = message->has & LDP_HAS_PW_STATUS;
    struct remote_mapping mapping = mapping_in(message);
    struct pw_down why;

    if (!binding) {
        advertise_release(peer, &mapping, LDP_NO_LABEL_RESOURCES);
        return;
    }
    if (!continues(&binding->session.remote, message))
        negotiate_status(peer, binding, has_pw_status);
    else if (!has_pw_status)
        mapping.faults = binding->session.remote.faults;
    if (message->has & LDP_HAS_REQUEST_ID && message->request_id == binding->session.our_request)
        advertise_request_ended(peer, binding);

    const enum ldp_status status = binding_judge(binding, &mapping, &why);

    if (status == LDP_SUCCESS)
        retain(peer, binding, &mapping);
    else
        refuse(peer, binding, &mapping, status, &why);
    advertise(peer, binding);
}

/*
 * FRR answers a Label Request with a mapping that has lost its PW ID and parameters. The request's
 * ID says which pseudowire it means, and the mapping that we released says the rest.
 */
static void on_nameless_mapping(struct peer *peer, const struct ldp_message *message)
{
    FOR_EACH_BINDING(binding, &peer->bindings) {
        struct signalled *session = &binding->session;

        if (!session->remote.label || !message->request_id ||
            (message->request_id != session->our_request &&
             message->request_id != session->request_for_last))
            continue;

        struct ldp_message whole = *message;

        whole.fec = (struct ldp_fec){.kind = LDP_FEC_PW, .pw = session->remote.fec};
        if (!(whole.has & LDP_HAS_PW_STATUS) && !session->lacks_pw_status) {
            whole.has |= LDP_HAS_PW_STATUS;
            whole.pw_status = session->remote.faults;
        }
        on_mapping(peer, &whole);
        return;
    }
}

/* RFC 5036 section 3.5.8.1: the peer has no label to give, so there is no more to wait for. */
static void on_request_failed(struct peer *peer, const struct ldp_message *message)
{
    FOR_EACH_BINDING(binding, &peer->bindings) {
        if (binding->session.our_request != message->status.message_id)
            continue;
        advertise_request_ended(peer, binding);
        advertise(peer, binding);
        return;
    }
}

static void on_request(struct peer *peer, const struct ldp_message *message)
{
    struct binding *binding =
        message->fec.kind == LDP_FEC_PW ? binding_find(&peer->bindings, message->fec.pw.id) : NULL;

    if (binding && binding->configured)
        advertise_answer(peer, binding, message);
    else
        peer_notify(peer, LDP_NO_ROUTE, message);
}

/* A mapping that we have released counts, since its reason is shown and it may be asked back. */
static bool names_remote(const struct ldp_message *message, const struct remote_mapping *remote)
{
    return (remote->present || remote->released) &&
           ldp_names_mapping(message, remote->fec.type, remote->fec.group, remote->label);
}

static void withdrawn(struct peer *peer, struct binding *binding, const struct ldp_message *message)
{
    struct signalled *session = &binding->session;

    if (!names_remote(message, &session->remote))
        return;
    if (message->status.code == LDP_WRONG_C_BIT) {
        session->remote.fec.control_word = false; /* as the next will have it, named or not */
        session->remote.release_due = seconds_from_now(peer, WRONG_C_BIT_SECONDS);
    }
    session->remote.present = false;
    session->remote.released = false;
    session->refusal = (struct pw_down){0};
    /* Whatever it had against our mapping may have gone with its own. */
    if (session->local.refused)
        session->local.released = false;
    advertise(peer, binding);
}

static void status_changed(struct peer *peer UNUSED, struct binding *binding,
                           const struct ldp_message *message)
{
    if (names_remote(message, &binding->session.remote))
        binding->session.remote.faults = message->pw_status;
}

/* Offers the message to each binding that its FEC might name. */
static void for_each_named(struct peer *peer, const struct ldp_message *message,
                           binding_action *action)
{
    if (message->fec.kind == LDP_FEC_PW) {
        struct binding *binding = binding_find(&peer->bindings, message->fec.pw.id);

        if (binding)
            action(peer, binding, message);
    } else if (message->fec.kind != LDP_FEC_PREFIX) {
        FOR_EACH_BINDING(binding, &peer->bindings)
            action(peer, binding, message);
    }
}

static void on_withdraw(struct peer *peer, const struct ldp_message *message)
{
    /* RFC 8077 section 7.2: Wrong C-Bit is the one withdrawal that is not answered. */
    if (message->status.code != LDP_WRONG_C_BIT)
        peer_send(peer, (struct ldp_message){
                            .type = LDP_LABEL_RELEASE,
                            .has = message->has & (LDP_HAS_FEC | LDP_HAS_LABEL),
                            .fec = message->fec,
                            .label = message->label,
                        });
    for_each_named(peer, message, withdrawn);
}

static void on_release(struct peer *peer, const struct ldp_message *message)
{
    const bool answers_group = message->fec.kind == LDP_FEC_PW_GROUP &&
                               !(message->has & LDP_HAS_LABEL) && peer->session.unanswered_groups;

    peer->session.unanswered_groups -= answers_group;
    for_each_named(peer, message, answers_group ? withdraw_group_answered : withdraw_released);
}

void learn(struct peer *peer, const struct ldp_message *message)
{
    switch (message->type) {
    case LDP_LABEL_MAPPING:
        /* Prefix labels are the business of the machine's routing daemon. */
        if (message->fec.kind == LDP_FEC_PW)
            on_mapping(peer, message);
        else if (message->fec.kind == LDP_FEC_PW_GROUP)
            on_nameless_mapping(peer, message);
        break;
    case LDP_LABEL_REQUEST:
        on_request(peer, message);
        break;
    case LDP_LABEL_WITHDRAW:
        on_withdraw(peer, message);
        break;
    case LDP_LABEL_RELEASE:
        on_release(peer, message);
        break;
    case LDP_LABEL_ABORT:
        break; /* RFC 5036 section 3.5.9.1: every request has had its answer already */
    default:
        if (message->status.code == LDP_PW_STATUS && message->has & LDP_HAS_FEC &&
            message->has & LDP_HAS_PW_STATUS)
            for_each_named(peer, message, status_changed);
        else if (message->status.code == LDP_NO_ROUTE ||
                 message->status.code == LDP_NO_LABEL_RESOURCES)
            on_request_failed(peer, message);
        break;
    }
}
