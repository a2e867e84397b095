/* The head end. Bandwidth, calls and the route all change make-before-break (RFC 3209 4.6.4). */
#include <stdarg.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/hash.h"
#include "rsvp/speaker/state.h"
#include "wire/mpls.h"

#define TRIAL_MS 2000 /* how long a call may wait for its answer */
#define RETRY_MS 5000

#define BUCKET_SECONDS 0.02F /* every call may send at once */
#define LEAST_PACKET   20

static struct rsvp_session session_of(const struct rsvp_speaker *speaker, const struct head *head)
{
    return (struct rsvp_session){head->plan.peer, head->status.tunnel_id,
                                 speaker->settings.router_id};
}

static struct head *head_numbered(const struct rsvp_speaker *speaker, u32 tunnel_id)
{
    for (size_t i = 0; i < speaker->head_count; i++)
        if (speaker->heads[i] && speaker->heads[i]->status.tunnel_id == tunnel_id)
            return speaker->heads[i];
    return NULL;
}

struct head *head_compressing_to(const struct rsvp_speaker *speaker, u32 peer)
{
    for (size_t i = 0; i < speaker->head_count; i++)
        if (speaker->heads[i]->plan.contexts && speaker->heads[i]->plan.peer == peer)
            return speaker->heads[i];
    return NULL;
}

__attribute__((format(printf, 2, 3))) static void explain(struct head *head, const char *format,
                                                          ...)
{
    char cause[sizeof(head->status.cause)] = "";
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(cause, sizeof(cause), format, arguments);
    va_end(arguments);
    head->has_news |= strcmp(head->status.cause, cause) != 0;
    memcpy(head->status.cause, cause, sizeof(cause));
}

/* A call that is asked for again stays refused until it is admitted. */
static void set_call(struct head *head, u32 id, enum call_state state, u16 scid)
{
    u16 *const told = &head->status.calls[id];
    const u16 verdict = state == CALL_IS_ADMITTED        ? scid + 1
                        : state == CALL_WAS_REFUSED      ? CALL_REFUSED
                        : state && *told == CALL_REFUSED ? CALL_REFUSED
                                                         : CALL_PENDING;

    head->counts[head->calls[id]]--;
    head->counts[state]++;
    head->calls[id] = state;
    head->has_news |= *told != verdict;
    *told = verdict;
}

static void move_calls(struct head *head, enum call_state from, enum call_state to, u32 most)
{
    for (u32 id = 0; head->counts[from] && most; id++) {
        if (head->calls[id] == from) {
            set_call(head, id, to, 0);
            most--;
        }
    }
}

static void refuse_calls(const struct rsvp_speaker *speaker, struct head *head)
{
    move_calls(head, CALL_IS_TRIED, CALL_WAS_REFUSED, MAX_CALLS);
    move_calls(head, CALL_WAITS, CALL_WAS_REFUSED, MAX_CALLS);
    head->batch = 0;
    head->retry_ms = speaker->now_ms + RETRY_MS;
}

static void send_for(struct rsvp_speaker *speaker, const struct head *head, const struct lsp *lsp,
                     enum rsvp_type type)
{
    const struct rsvp_settings *const settings = &speaker->settings;
    const struct rsvp_interface *const interface = &lsp->way.interface;
    const struct rsvp_session session = session_of(speaker, head);
    const float rate = (float)lsp->bandwidth / 8;
    struct rsvp_message *const out =
        speaker_begin(speaker, type, HAS(HOP) | HAS(SENDER_TEMPLATE) | HAS(SENDER_TSPEC), &session);

    out->hop = (struct rsvp_hop){interface->address, interface->ifindex};
    out->sender = (struct rsvp_sender){settings->router_id, lsp->id};
    out->bucket = (struct rsvp_bucket){rate, MAX(rate * BUCKET_SECONDS, (float)interface->mtu),
                                       __builtin_inff(), LEAST_PACKET, interface->mtu};
    if (type == RSVP_PATH) {
        out->objects |= HAS(TIME_VALUES) | HAS(LABEL_REQUEST) | HAS(SESSION_ATTRIBUTE) |
                        HAS(ADSPEC) | HAS(RECORD_ROUTE) |
                        (lsp->way.hops.count ? HAS(EXPLICIT_ROUTE) : 0) |
                        (head->plan.contexts ? HAS(SCID_REQUEST) : 0);
        out->explicit = lsp->way.hops;
        out->l3pid = head->plan.contexts ? settings->compression_l3pid : ETHER_IPV4;
        out->flags = WANTS_SHARED_EXPLICIT;
        memcpy(out->name, head->plan.name, sizeof(out->name));
        out->path_mtu = interface->mtu;
        out->recorded = (struct rsvp_route){1, .hops = {{interface->address, .prefix_length = 32}}};
        for (u32 id = 0; id < head->plan.contexts; id++)
            if (head->calls[id] == CALL_IS_ADMITTED ||
                (head->calls[id] == CALL_IS_TRIED && lsp == &head->trial))
                out->calls[out->call_count++].id = id;
    }
    speaker_send(speaker, &(struct rsvp_envelope){interface->ifindex, settings->router_id,
                                                  lsp->way.destination, .router_alert = true});
}

static void tear(struct rsvp_speaker *speaker, const struct head *head, struct lsp *lsp)
{
    if (lsp->id)
        send_for(speaker, head, lsp, RSVP_PATH_TEAR);
    lsp->id = 0;
}

static void go_down(struct rsvp_speaker *speaker, struct head *head)
{
    tear(speaker, head, &head->retired);
    tear(speaker, head, &head->current);
    tear(speaker, head, &head->trial);
    move_calls(head, CALL_IS_ADMITTED, CALL_WAITS, MAX_CALLS);
    move_calls(head, CALL_IS_TRIED, CALL_WAITS, MAX_CALLS);
    head->has_news |= head->status.next_hop != 0;
    head->status.next_hop = head->status.label = head->status.lsp_id = head->status.mtu = 0;
    head->status.bandwidth = head->status.recorded.count = 0;
}

/* What the interface has left for this tunnel, whose own LSPs share their reservation. */
static u64 room_for(const struct rsvp_speaker *speaker, const struct head *head)
{
    const u32 ifindex = head->plan.way.interface.ifindex;
    u64 room = speaker->settings.bandwidth;

    if (!room)
        return UINT64_MAX;
    for (size_t i = 0; i < speaker->head_count; i++) {
        const struct head *const other = speaker->heads[i];
        const struct lsp *const lsps[] = {&other->current, &other->trial, &other->retired};
        u64 held = 0;

        for (size_t j = 0; other != head && j < ARRAY_SIZE(lsps); j++)
            if (lsps[j]->id && lsps[j]->way.interface.ifindex == ifindex)
                held = MAX(held, lsps[j]->bandwidth);
        room -= MIN(room, held);
    }
    return room;
}

static u64 bandwidth_wanted(const struct head *head)
{
    return head->plan.bandwidth + head->plan.call_bandwidth * (head->counts[CALL_IS_ADMITTED] +
                                                               head->counts[CALL_IS_TRIED]);
}

static bool has_planned_way(const struct head *head, const struct lsp *lsp)
{
    return !memcmp(&lsp->way, &head->plan.way, sizeof(lsp->way));
}

static void start_trial(struct rsvp_speaker *speaker, struct head *head)
{
    head->last_lsp_id = head->last_lsp_id % 0xffff + 1;
    head->trial = (struct lsp){head->last_lsp_id, bandwidth_wanted(head), head->plan.way,
                               .expires_ms = speaker->now_ms + TRIAL_MS};
    refresh_start(speaker, &head->trial.refresh);
}

static void explain_shortage(const struct rsvp_speaker *speaker, struct head *head)
{
    explain(head, "rsvp-bandwidth here is %llu bit/s, and has no room",
            speaker->settings.bandwidth);
}

/* The first LSP carries no call, and is asked for until it comes. */
static void seek_first(struct rsvp_speaker *speaker, struct head *head)
{
    if (!has_planned_way(head, &head->trial) || head->trial.bandwidth != head->plan.bandwidth)
        tear(speaker, head, &head->trial);
    if (!head->trial.id && head->plan.bandwidth > room_for(speaker, head))
        explain_shortage(speaker, head);
    else if (!head->trial.id)
        start_trial(speaker, head);
    if (!head->trial.id || speaker->now_ms >= head->trial.expires_ms)
        refuse_calls(speaker, head);
}

/* What has been admitted stays, even if `rsvp-bandwidth` has since been lowered. */
static void seek_change(struct rsvp_speaker *speaker, struct head *head)
{
    const bool may_retry = speaker->now_ms >= head->retry_ms;

    if (may_retry)
        move_calls(head, CALL_WAS_REFUSED, CALL_WAITS, MAX_CALLS);

    const u64 wanted = bandwidth_wanted(head);
    const bool differs =
        wanted != head->current.bandwidth || !has_planned_way(head, &head->current);

    if (!head->counts[CALL_WAITS] && !(differs && may_retry))
        return;

    const u64 room = room_for(speaker, head);
    const u64 fit = (room - MIN(room, wanted)) / MAX(head->plan.call_bandwidth, 1);

    move_calls(head, CALL_WAITS, CALL_IS_TRIED, MIN(fit, head->batch ?: MAX_CALLS));
    if (head->counts[CALL_IS_TRIED] || (differs && wanted <= MAX(room, head->current.bandwidth))) {
        start_trial(speaker, head);
    } else {
        explain_shortage(speaker, head);
        refuse_calls(speaker, head);
    }
}

void head_tick(struct rsvp_speaker *speaker, struct head *head)
{
    if (!head->plan.way.interface.ifindex) {
        go_down(speaker, head);
        refuse_calls(speaker, head);
        return;
    }
    if (head->current.id && speaker->now_ms >= head->current.expires_ms) {
        explain(head, "the reservation has timed out");
        go_down(speaker, head);
    }
    if (head->current.id && head->trial.id && speaker->now_ms >= head->trial.expires_ms) {
        explain(head, "no Resv has come for the new LSP");
        tear(speaker, head, &head->trial);
        refuse_calls(speaker, head);
    }
    if (!head->current.id)
        seek_first(speaker, head);
    /* The shorter list of calls goes first, so that the tail has their SCIDs to give again. */
    if (head->current.id && refresh_is_due(speaker, &head->current.refresh))
        send_for(speaker, head, &head->current, RSVP_PATH);
    if (head->current.id && !head->trial.id && !head->retired.id)
        seek_change(speaker, head);
    if (head->trial.id && refresh_is_due(speaker, &head->trial.refresh))
        send_for(speaker, head, &head->trial, RSVP_PATH);
}

void head_applied(struct rsvp_speaker *speaker, struct head *head)
{
    if (head->retirement_is_told && head->retired.id) {
        tear(speaker, head, &head->retired);
        head_tick(speaker, head);
    }
}

/* The tunnel ID follows from the name, so that a restart shares the reservation that it left. */
struct head *head_new(struct rsvp_speaker *speaker, const struct rsvp_plan *plan)
{
    struct head *const head = calloc(1, sizeof(*head));
    u16 tunnel_id = hash_text(plan->name);

    if (!head)
        return NULL;
    while (!tunnel_id || head_numbered(speaker, tunnel_id))
        tunnel_id++;
    head->status.tunnel_id = tunnel_id;
    memcpy(head->status.name, plan->name, sizeof(plan->name));
    head->counts[CALL_ABSENT] = MAX_CALLS;
    head->last_lsp_id = speaker_random(speaker, 0xffff);
    explain(head, "no Resv has come");
    return head;
}

void head_free(struct rsvp_speaker *speaker, struct head *head)
{
    go_down(speaker, head);
    free(head);
}

void head_configure(struct rsvp_speaker *speaker, struct head *head, const struct rsvp_plan *plan)
{
    if (memcmp(&plan->way, &head->plan.way, sizeof(plan->way)) != 0 ||
        plan->bandwidth != head->plan.bandwidth ||
        plan->call_bandwidth != head->plan.call_bandwidth)
        head->retry_ms = 0;
    head->plan = *plan;
    head->has_news |= head->status.serial != plan->serial;
    head->status.serial = plan->serial;
    for (u32 id = 0; id < plan->contexts; id++) {
        const bool is_wanted = plan->calls[id / 8] >> id % 8 & 1;

        if (!is_wanted && head->calls[id] == CALL_IS_ADMITTED) {
            head->retry_ms = 0;
            head->current.refresh.due_ms = speaker->now_ms;
        }
        if (is_wanted != (head->calls[id] != CALL_ABSENT))
            set_call(head, id, is_wanted ? CALL_WAITS : CALL_ABSENT, 0);
    }
}

static void take_scids(struct rsvp_speaker *speaker, struct head *head, bool is_trial)
{
    const struct rsvp_message *const in = &speaker->in;
    const bool has_reply = in->objects & HAS(SCID_REPLY);
    u16 granted[MAX_CALLS] = {0};

    for (const struct rsvp_call *call = in->calls; has_reply && call < in->calls + in->call_count;
         call++)
        if (call->id < MAX_CALLS && call->scid < head->plan.contexts)
            granted[call->id] = call->scid + 1;
    for (u32 id = 0; id < head->plan.contexts; id++) {
        if (head->calls[id] != CALL_IS_ADMITTED && (head->calls[id] != CALL_IS_TRIED || !is_trial))
            continue;
        set_call(head, id, granted[id] ? CALL_IS_ADMITTED : CALL_WAS_REFUSED, granted[id] - 1);
        if (granted[id])
            continue;
        head->retry_ms = speaker->now_ms + RETRY_MS;
        explain(head, has_reply
                          ? "the peer has no context free"
                          : "the Resv has no SCID_Reply: a router drops it, or rsvp-class differs");
    }
}

static void promote(struct rsvp_speaker *speaker, struct head *head)
{
    tear(speaker, head, &head->retired);
    head->retired = head->current;
    head->retirement_is_told = false;
    head->retry_ms = head->current.id ? head->retry_ms : 0;
    head->current = head->trial;
    head->trial.id = 0;
    head->batch = head->counts[CALL_WAITS] ? head->batch : 0;
    head->status.lsp_id = head->current.id;
    head->status.bandwidth = head->current.bandwidth;
    head->has_news = true;
    refresh_settle(speaker, &head->current.refresh);
    if (!head->retired.id || !head->counts[CALL_WAS_REFUSED])
        memset(head->status.cause, 0, sizeof(head->status.cause));
}

/* The label of an ecrtp-lsp names the contexts, so it may not be a null. */
static bool is_usable(const struct head *head, const struct rsvp_filter *filter)
{
    const bool is_null = filter->label == RSVP_IMPLICIT_NULL || filter->label == LABEL_IPV4_NULL;

    return filter->has_label && filter->label <= LABEL_MAX &&
           (filter->label >= LABEL_MIN || (is_null && !head->plan.contexts));
}

static void confirm(struct rsvp_speaker *speaker)
{
    const struct rsvp_message *const in = &speaker->in;
    struct rsvp_message *const out = speaker_begin(
        speaker, RSVP_RESV_CONF, HAS(ERROR_SPEC) | HAS(RESV_CONFIRM) | HAS(STYLE) | HAS(FLOWSPEC),
        &in->session);

    out->error_node = speaker->settings.router_id;
    out->receiver = in->receiver;
    out->style = in->style;
    out->bucket = in->bucket;
    for (; out->filter_count < in->filter_count; out->filter_count++)
        out->filters[out->filter_count].sender = in->filters[out->filter_count].sender;
    speaker_send(speaker, &(struct rsvp_envelope){speaker->arrival->ifindex, out->error_node,
                                                  in->receiver, .router_alert = true});
}

static struct lsp *lsp_named(const struct rsvp_speaker *speaker, struct head *head,
                             struct rsvp_sender sender)
{
    struct lsp *const lsps[] = {&head->current, &head->trial, &head->retired};

    for (size_t i = 0; sender.address == speaker->settings.router_id && i < ARRAY_SIZE(lsps); i++)
        if (lsps[i]->id && lsps[i]->id == sender.lsp_id &&
            lsps[i]->way.interface.ifindex == speaker->arrival->ifindex)
            return lsps[i];
    return NULL;
}

static void take_reservation(struct rsvp_speaker *speaker, struct head *head, bool is_trial,
                             u32 label)
{
    const struct rsvp_message *const in = &speaker->in;
    struct rsvp_head_status *const status = &head->status;

    if (is_trial)
        promote(speaker, head);
    head->current.expires_ms = speaker_lifetime_end(speaker);
    head->has_news |= status->next_hop != in->hop.address || status->label != label ||
                      status->mtu != in->bucket.most_packet ||
                      memcmp(&status->recorded, &in->recorded, sizeof(in->recorded)) != 0;
    status->next_hop = in->hop.address;
    status->label = label;
    status->mtu = in->bucket.most_packet;
    status->recorded = in->recorded;
    take_scids(speaker, head, is_trial);
}

static u32 take_resv(struct rsvp_speaker *speaker, struct head *head)
{
    const struct rsvp_message *const in = &speaker->in;
    u32 problem = PROBLEM_NO_SENDER;

    if (in->style != STYLE_SHARED_EXPLICIT && in->style != STYLE_FIXED_FILTER)
        return PROBLEM_UNKNOWN_STYLE;
    if (speaker->crossed_plain_router || !in->hop.address)
        return PROBLEM_PLAIN_ROUTER;
    for (u32 i = 0; i < in->filter_count; i++) {
        const struct lsp *const lsp = lsp_named(speaker, head, in->filters[i].sender);

        if (lsp && !is_usable(head, &in->filters[i])) {
            explain(head, "%s gives a label that cannot be used",
                    rsvp_address_text(in->hop.address).text);
            return PROBLEM_BAD_LABEL;
        }
        if (lsp && lsp != &head->retired)
            take_reservation(speaker, head, lsp == &head->trial, in->filters[i].label);
        problem = lsp ? PROBLEM_NONE : problem;
    }
    if (!problem && in->objects & HAS(RESV_CONFIRM))
        confirm(speaker);
    return problem;
}

/* A router does not say how much it has, so a refused batch of calls is halved. */
static void take_error(struct rsvp_speaker *speaker, struct head *head, struct lsp *lsp)
{
    const struct rsvp_message *const in = &speaker->in;
    const u32 tried = head->counts[CALL_IS_TRIED];

    if (lsp == &head->retired || PROBLEM_CODE(in->problem) == CODE_NOTIFY)
        return;
    explain(head, "PathErr %u/%u from %s: %s", PROBLEM_CODE(in->problem), (u16)in->problem,
            rsvp_address_text(in->error_node).text, rsvp_problem_text(in->problem) ?: "refused");
    if (lsp == &head->current) {
        go_down(speaker, head);
    } else if (!head->current.id) {
        lsp->expires_ms = speaker->now_ms;
    } else if (PROBLEM_CODE(in->problem) == CODE_ADMISSION && tried > 1) {
        tear(speaker, head, lsp);
        move_calls(head, CALL_IS_TRIED, CALL_WAITS, MAX_CALLS);
        head->batch = tried / 2;
    } else {
        tear(speaker, head, lsp);
        refuse_calls(speaker, head);
    }
}

static bool take_tear(struct rsvp_speaker *speaker, struct head *head)
{
    const struct rsvp_message *const in = &speaker->in;

    for (u32 i = 0; i < in->filter_count; i++) {
        if (lsp_named(speaker, head, in->filters[i].sender) == &head->current &&
            in->hop.address == head->status.next_hop) {
            explain(head, "%s has torn the reservation down",
                    rsvp_address_text(in->hop.address).text);
            go_down(speaker, head);
            return true;
        }
    }
    return false;
}

bool head_receive(struct rsvp_speaker *speaker)
{
    const struct rsvp_message *const in = &speaker->in;
    struct head *head = head_numbered(speaker, in->session.tunnel_id);
    bool is_known = true;

    if (head && (in->session.endpoint != head->plan.peer ||
                 in->session.extended_id != speaker->settings.router_id))
        head = NULL;
    if (in->type == RSVP_RESV) {
        const u32 problem = head ? take_resv(speaker, head) : PROBLEM_NO_PATH;

        if (problem)
            speaker_refuse(speaker, problem);
    } else if (in->type == RSVP_RESV_TEAR) {
        is_known = head && take_tear(speaker, head);
    } else {
        struct lsp *const lsp = head ? lsp_named(speaker, head, in->sender) : NULL;

        is_known = lsp;
        if (lsp)
            take_error(speaker, head, lsp);
    }
    if (head)
        head_tick(speaker, head);
    return is_known;
}
