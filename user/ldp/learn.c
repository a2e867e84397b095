/* The peer's side of each pseudowire: its label messages and PW status. */
#include "ldp/peer.h"

/* Ours, and as many again that the peer has and we do not, or not yet. */
#define MAX_BINDINGS (2 * MAX_PSEUDOWIRES)

#define WRONG_C_BIT_SECONDS 3

typedef void binding_action(struct peer *peer, struct binding *binding,
                            const struct ldp_message *message);

static enum ldp_status judge(const struct binding *binding, const struct ldp_message *message,
                             struct pw_down *why)
{
    const enum ldp_status status =
        binding->configured ? binding_judge(binding, &message->fec.pw, why) : LDP_SUCCESS;

    if (status != LDP_SUCCESS || message->label >= LABEL_MIN)
        return status;
    *why = pw_down_because(PW_DOWN_NO_REMOTE_LABEL, "the peer gave the reserved label %u",
                           message->label);
    return LDP_MISCONFIGURATION;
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

static void refuse(struct peer *peer, struct binding *binding, const struct remote_mapping *mapping,
                   enum ldp_status status, const struct pw_down *why)
{
    struct signalled *session = &binding->session;

    advertise_release(peer, mapping, status);
    /* With another type it is another FEC, and a good mapping stands. */
    if (session->remote.present && session->remote.fec.type != mapping->fec.type)
        return;
    session->remote = *mapping;
    session->refusal = *why;
}

static void retain(struct peer *peer, struct binding *binding, const struct remote_mapping *mapping)
{
    struct signalled *session = &binding->session;

    /* RFC 5036 appendix A.1.2: a label that another replaces is released. */
    if (session->remote.present && session->remote.label != mapping->label)
        advertise_release(peer, &session->remote, LDP_SUCCESS);
    /* A peer that has come to a new mind about its mapping may now want ours. */
    if (!session->remote.present)
        session->local.released = false;
    session->remote = *mapping;
    session->remote.present = true;
    session->refusal = (struct pw_down){0};
}

static void on_mapping(struct peer *peer, const struct ldp_message *message)
{
    struct binding_table *table = &peer->bindings;
    const u32 pw_id = message->fec.pw.id;
    struct binding *binding =
        table->count < MAX_BINDINGS ? binding_get(table, pw_id) : binding_find(table, pw_id);
    const struct remote_mapping mapping = mapping_in(message);
    struct pw_down why;

    if (!binding) {
        advertise_release(peer, &mapping, LDP_NO_LABEL_RESOURCES);
        return;
    }
    if (!binding->session.remote.present)
        binding->session.lacks_pw_status = !(message->has & LDP_HAS_PW_STATUS);

    const enum ldp_status status = judge(binding, message, &why);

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

        if (!binding->configured || !session->our_request ||
            session->our_request != message->request_id || !session->remote.label)
            continue;

        struct ldp_message whole = *message;

        whole.fec = (struct ldp_fec){.kind = LDP_FEC_PW, .pw = session->remote.fec};
        whole.has |= session->lacks_pw_status ? 0 : LDP_HAS_PW_STATUS;
        whole.pw_status = session->remote.faults;
        on_mapping(peer, &whole);
        return;
    }
}

static void on_request(struct peer *peer, const struct ldp_message *message)
{
    struct binding *binding =
        message->fec.kind == LDP_FEC_PW ? binding_find(&peer->bindings, message->fec.pw.id) : NULL;

    if (binding && binding->configured && binding->pw.config.kind == message->fec.pw.type)
        advertise_answer(peer, binding, message);
    else
        peer_notify(peer, LDP_NO_ROUTE, message);
}

static bool fec_covers(const struct ldp_fec *fec, u16 type, u32 group)
{
    if (fec->kind == LDP_FEC_PW)
        return fec->pw.type == type;
    return fec->kind == LDP_FEC_WILDCARD || fec->pw.group == group;
}

static bool label_matches(const struct ldp_message *message, u32 label)
{
    return !(message->has & LDP_HAS_LABEL) || message->label == label;
}

static bool names_remote(const struct ldp_message *message, const struct remote_mapping *remote)
{
    return remote->present && fec_covers(&message->fec, remote->fec.type, remote->fec.group) &&
           label_matches(message, remote->label);
}

static void withdrawn(struct peer *peer, struct binding *binding, const struct ldp_message *message)
{
    if (!names_remote(message, &binding->session.remote))
        return;
    binding->session.remote.present = false;
    if (message->status.code == LDP_WRONG_C_BIT)
        binding->session.remote.release_due = seconds_from_now(peer, WRONG_C_BIT_SECONDS);
    advertise(peer, binding);
}

static void status_changed(struct peer *peer UNUSED, struct binding *binding,
                           const struct ldp_message *message)
{
    if (names_remote(message, &binding->session.remote))
        binding->session.remote.faults = message->pw_status;
}

static bool answers(const struct ldp_message *release, const struct withdrawal *withdrawal)
{
    /* After Wrong C-Bit, the old mapping is known by its label or by its C bit. */
    const bool names_it = release->has & LDP_HAS_LABEL ||
                          (release->fec.kind == LDP_FEC_PW && release->fec.pw.control_word);

    return withdrawal->label && (withdrawal->expects_answer || names_it) &&
           fec_covers(&release->fec, withdrawal->type, withdrawal->group) &&
           label_matches(release, withdrawal->label);
}

static void released(struct peer *peer, struct binding *binding, const struct ldp_message *message)
{
    const struct pw_config *config = &binding->pw.config;
    struct local_mapping *local = &binding->session.local;

    if (answers(message, &local->withdrawal)) {
        local->withdrawal = (struct withdrawal){0};
    } else if (local->advertised && fec_covers(&message->fec, config->kind, config->group_id) &&
               label_matches(message, binding->label)) {
        local->advertised = false;
        local->released = true;
        local->release_status = message->status.code;
        binding->receives_until = 0;
    }
    advertise(peer, binding);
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
        for_each_named(peer, message, released);
        break;
    case LDP_LABEL_ABORT:
        break; /* RFC 5036 section 3.5.9.1: every request has had its answer already */
    default:
        if (message->has & LDP_HAS_FEC && message->has & LDP_HAS_PW_STATUS)
            for_each_named(peer, message, status_changed);
        break;
    }
}
