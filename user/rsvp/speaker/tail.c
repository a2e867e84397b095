/* The tail end. It switches no label, so a Path that would have to go on is refused. */
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "rsvp/speaker/state.h"
#include "wire/mpls.h"

#define FOR_EACH_PATH(path, tail)                                                                  \
    for (__auto_type(path) = (tail)->paths; (path) < (tail)->paths + RSVP_LSPS_PER_TAIL; (path)++) \
        if ((path)->interface.ifindex)

static u64 bits_of(const struct rsvp_bucket *bucket)
{
    return (u64)((double)bucket->rate * 8);
}

static bool shares(const struct path_state *path)
{
    return path->flags & WANTS_SHARED_EXPLICIT;
}

/* What the session holds on an interface, or on all if `ifindex` is 0. */
static u64 held_by(const struct path_state paths[RSVP_LSPS_PER_TAIL], u32 ifindex)
{
    u64 shared = 0, distinct = 0;

    for (const struct path_state *path = paths; path < paths + RSVP_LSPS_PER_TAIL; path++) {
        if (!path->interface.ifindex || (ifindex && path->interface.ifindex != ifindex))
            continue;
        if (shares(path))
            shared = MAX(shared, bits_of(&path->bucket));
        else
            distinct += bits_of(&path->bucket);
    }
    return shared + distinct;
}

/* A Resv names every LSP that shares the reservation through that hop (RFC 3209 section 4.6.4). */
static void send_for(struct rsvp_speaker *speaker, const struct tail *tail,
                     const struct path_state *path, enum rsvp_type type)
{
    const struct rsvp_interface *const interface = &path->interface;
    const bool is_resv = type == RSVP_RESV;
    struct rsvp_message *const out =
        speaker_begin(speaker, type, HAS(HOP) | HAS(STYLE) | HAS(FLOWSPEC), &tail->session);

    out->hop = (struct rsvp_hop){interface->address, path->hop.handle};
    out->style = shares(path) ? STYLE_SHARED_EXPLICIT : STYLE_FIXED_FILTER;
    out->bucket = path->bucket;
    FOR_EACH_PATH(other, tail) {
        if (other != path && !(is_resv && shares(path) && shares(other) &&
                               !memcmp(&other->hop, &path->hop, sizeof(path->hop))))
            continue;
        out->filters[out->filter_count++] =
            (struct rsvp_filter){other->sender, is_resv, tail->status.label};
        if (other->bucket.rate > out->bucket.rate)
            out->bucket = other->bucket;
    }
    if (is_resv) {
        out->objects |= HAS(TIME_VALUES) | (path->is_confirmed ? 0 : HAS(RESV_CONFIRM)) |
                        (path->records ? HAS(RECORD_ROUTE) : 0) |
                        (path->asks_for_scids ? HAS(SCID_REPLY) : 0);
        out->receiver = tail->session.endpoint;
        out->recorded = (struct rsvp_route){1, .hops = {{interface->address, .prefix_length = 32}}};
        out->recorded_label = path->flags & WANTS_LABELS_RECORDED ? tail->status.label : 0;
        if (path->asks_for_scids)
            scids_write(tail->scids, out);
    }
    speaker_send(speaker, &(struct rsvp_envelope){interface->ifindex, interface->address,
                                                  .destination = path->hop.address});
}

static void update_status(struct tail *tail)
{
    tail->status.bandwidth = held_by(tail->paths, 0);
    tail->status.calls = tail->scids ? tail->scids->count : 0;
    tail->status.is_confirmed = true;
    FOR_EACH_PATH(path, tail)
        tail->status.is_confirmed &= path->is_confirmed;
}

static void end_path(struct rsvp_speaker *speaker, struct tail *tail, struct path_state *path,
                     bool tells)
{
    if (tells)
        send_for(speaker, tail, path, RSVP_RESV_TEAR);
    if (tail->scids)
        scids_list(tail->scids, path - tail->paths, NULL, 0);
    *path = (struct path_state){0};
    update_status(tail);
}

static void end_paths(struct rsvp_speaker *speaker, struct tail *tail)
{
    FOR_EACH_PATH(path, tail)
        end_path(speaker, tail, path, true);
}

static bool is_empty(const struct tail *tail)
{
    FOR_EACH_PATH(path, tail)
        return false;
    return true;
}

/* Frees the sessions that have no LSP left, and tells each ecrtp-lsp whether its peer's has come.
 */
static void sweep(struct rsvp_speaker *speaker)
{
    for (size_t i = speaker->tail_count; i--;) {
        struct tail *const tail = speaker->tails[i];

        if (is_empty(tail)) {
            speaker->tails[i] = speaker->tails[--speaker->tail_count];
            free(tail->scids);
            free(tail);
        }
    }
    for (size_t i = 0; i < speaker->head_count; i++) {
        struct head *const head = speaker->heads[i];
        bool hears = false;

        for (size_t j = 0; head->plan.contexts && j < speaker->tail_count && !hears; j++)
            hears = speaker->tails[j]->scids && speaker->tails[j]->status.sender == head->plan.peer;
        head->has_news |= hears != head->status.hears_peer;
        head->status.hears_peer = hears;
    }
}

static bool is_ours(const struct rsvp_speaker *speaker, u32 address, u32 prefix_length)
{
    const struct rsvp_settings *const settings = &speaker->settings;
    const u32 mask = prefix_length ? ~0U << (32 - prefix_length) : 0;

    for (u32 i = 0; i < settings->address_count; i++)
        if (!((settings->addresses[i] ^ address) & mask))
            return true;
    return !((settings->router_id ^ address) & mask);
}

/* RFC 3209 sections 4.2.4, 4.2.5, 4.3.4.1 and 4.4.4. */
static u32 judge_path(const struct rsvp_speaker *speaker)
{
    const struct rsvp_message *const in = &speaker->in;

    if (!is_ours(speaker, in->session.endpoint, 32))
        return PROBLEM_NO_ROUTE;
    if (speaker->crossed_plain_router)
        return PROBLEM_PLAIN_ROUTER;
    if (in->objects & HAS(EXPLICIT_ROUTE) && (!in->explicit.count || in->explicit.has_others))
        return PROBLEM_BAD_EXPLICIT_ROUTE;
    for (u32 i = 0; i < in->explicit.count; i++) {
        const struct rsvp_route_hop *const hop = &in->explicit.hops[i];

        if (!is_ours(speaker, hop->address, hop->prefix_length))
            return !i              ? PROBLEM_BAD_FIRST_HOP
                   : hop->is_loose ? PROBLEM_BAD_LOOSE_NODE
                                   : PROBLEM_BAD_STRICT_NODE;
    }
    for (u32 i = 0; i < in->recorded.count; i++)
        if (is_ours(speaker, in->recorded.hops[i].address, 32))
            return PROBLEM_LOOP;
    if (in->l3pid == speaker->settings.compression_l3pid)
        return head_compressing_to(speaker, in->sender.address) ? PROBLEM_NONE
                                                                : PROBLEM_UNSUPPORTED_L3PID;
    return in->l3pid == ETHER_IPV4 || in->l3pid == ETHER_MPLS ? PROBLEM_NONE
                                                              : PROBLEM_UNSUPPORTED_L3PID;
}

static struct tail *find_tail(const struct rsvp_speaker *speaker, u32 sender)
{
    for (size_t i = 0; i < speaker->tail_count; i++)
        if (speaker->tails[i]->status.sender == sender &&
            !memcmp(&speaker->tails[i]->session, &speaker->in.session, sizeof(struct rsvp_session)))
            return speaker->tails[i];
    return NULL;
}

static struct path_state *find_path(struct tail *tail, struct rsvp_sender sender)
{
    FOR_EACH_PATH(path, tail)
        if (!memcmp(&path->sender, &sender, sizeof(sender)))
            return path;
    return NULL;
}

/* A peer has one ecrtp-lsp session, for its label is the pseudowire's. Strangers leave it room. */
static struct tail *open_tail(struct rsvp_speaker *speaker, const struct head *compressing)
{
    const struct rsvp_message *const in = &speaker->in;
    size_t same_sender = 0, plain = 0;

    for (size_t i = 0; i < speaker->tail_count; i++) {
        struct tail *const other = speaker->tails[i];

        plain += !other->scids;
        same_sender += other->status.sender == in->sender.address;
        if (compressing && other->scids && other->status.sender == in->sender.address)
            end_paths(speaker, other);
    }
    sweep(speaker);
    if (!compressing &&
        (same_sender >= RSVP_TAILS_PER_PEER || plain >= RSVP_MOST_TAILS - MAX_TUNNELS))
        return NULL;

    struct tail *const tail = calloc(1, sizeof(*tail));
    struct scids *const scids = compressing ? calloc(1, sizeof(*scids)) : NULL;

    if (!tail || (compressing && !scids)) {
        free(tail);
        free(scids);
        return NULL;
    }
    *tail =
        (struct tail){in->session, .scids = scids,
                      .status = {.sender = in->sender.address,
                                 .tunnel_id = (u16)in->session.tunnel_id,
                                 .label = scids ? compressing->plan.in_label : RSVP_IMPLICIT_NULL}};
    if (scids)
        scids->limit = compressing->plan.contexts;
    return speaker->tails[speaker->tail_count++] = tail;
}

/* A rate is a float, and may have been rounded up. What is already held is never taken back. */
static bool has_room(const struct rsvp_speaker *speaker, const struct tail *tail, size_t place,
                     const struct path_state *path)
{
    const u64 limit = speaker->settings.bandwidth;
    const u32 ifindex = path->interface.ifindex;
    struct path_state after[RSVP_LSPS_PER_TAIL];

    memcpy(after, tail->paths, sizeof(after));
    after[place] = *path;

    u64 total = held_by(after, ifindex);

    if (!limit || total <= held_by(tail->paths, ifindex))
        return true;
    for (size_t i = 0; i < speaker->tail_count; i++)
        total += speaker->tails[i] == tail ? 0 : held_by(speaker->tails[i]->paths, ifindex);
    return total <= limit + (limit >> 22);
}

/* A free place has expired longest ago. */
static struct path_state *place_for(struct tail *tail)
{
    struct path_state *oldest = tail->paths;

    for (struct path_state *path = tail->paths; path < tail->paths + RSVP_LSPS_PER_TAIL; path++)
        oldest = path->expires_ms < oldest->expires_ms ? path : oldest;
    return oldest;
}

static bool asks_the_same(const struct path_state *a, const struct path_state *b)
{
    return !memcmp(&a->sender, &b->sender, sizeof(a->sender)) &&
           !memcmp(&a->hop, &b->hop, sizeof(a->hop)) &&
           a->interface.ifindex == b->interface.ifindex && a->bucket.rate == b->bucket.rate &&
           a->bucket.most_packet == b->bucket.most_packet && a->flags == b->flags &&
           a->records == b->records && a->asks_for_scids == b->asks_for_scids;
}

static u32 take_path(struct rsvp_speaker *speaker)
{
    const struct rsvp_message *const in = &speaker->in;
    const bool compresses = in->l3pid == speaker->settings.compression_l3pid;
    struct tail *const tail =
        find_tail(speaker, in->sender.address)
            ?: open_tail(speaker,
                         compresses ? head_compressing_to(speaker, in->sender.address) : NULL);

    if (!tail || compresses != !!tail->scids)
        return tail ? PROBLEM_UNSUPPORTED_L3PID : PROBLEM_NO_RESOURCES;

    struct path_state *const path = find_path(tail, in->sender) ?: place_for(tail);
    struct path_state asked = {in->sender,
                               in->hop,
                               *speaker->arrival,
                               in->bucket,
                               in->flags,
                               .records = in->objects & HAS(RECORD_ROUTE),
                               .asks_for_scids = compresses && in->objects & HAS(SCID_REQUEST)};

    /* RFC 2210 section 3.2.1. */
    asked.bucket.most_packet =
        MIN(in->bucket.most_packet, MIN(in->path_mtu ?: ~0U, speaker->arrival->mtu));
    if (!has_room(speaker, tail, path - tail->paths, &asked))
        return PROBLEM_NO_BANDWIDTH;

    const bool has_new_scids = compresses && scids_list(tail->scids, path - tail->paths, in->calls,
                                                        asked.asks_for_scids ? in->call_count : 0);

    if (has_new_scids || !asks_the_same(path, &asked)) {
        *path = asked;
        refresh_start(speaker, &path->refresh);
        tail->status.problem = PROBLEM_NONE;
    }
    path->expires_ms = speaker_lifetime_end(speaker);
    if (refresh_is_due(speaker, &path->refresh) || !path->is_confirmed)
        send_for(speaker, tail, path, RSVP_RESV);
    memcpy(tail->status.name, in->name, sizeof(in->name));
    tail->status.previous_hop = in->hop.address;
    update_status(tail);
    return PROBLEM_NONE;
}

/* Takes a PathTear, a ResvErr or a ResvConf, for one of the senders that it names. */
static bool take_about(struct rsvp_speaker *speaker, struct rsvp_sender sender)
{
    const struct rsvp_message *const in = &speaker->in;
    struct tail *const tail = find_tail(speaker, sender.address);
    struct path_state *const path = tail ? find_path(tail, sender) : NULL;

    if (!path || (in->type != RSVP_RESV_CONF && in->hop.address != path->hop.address))
        return false;
    if (in->type == RSVP_PATH_TEAR) {
        end_path(speaker, tail, path, false);
        return true;
    }
    path->is_confirmed = in->type == RSVP_RESV_CONF;
    tail->status.problem = in->problem;
    tail->status.error_node = in->error_node;
    if (path->refresh.retry_ms)
        refresh_settle(speaker, &path->refresh);
    update_status(tail);
    return true;
}

bool tail_receive(struct rsvp_speaker *speaker)
{
    const struct rsvp_message *const in = &speaker->in;
    bool is_known = in->type == RSVP_PATH;

    if (in->type == RSVP_PATH) {
        const u32 problem = judge_path(speaker) ?: take_path(speaker);

        if (problem)
            speaker_refuse(speaker, problem);
    } else if (in->type == RSVP_PATH_TEAR) {
        is_known = take_about(speaker, in->sender);
    } else {
        for (u32 i = 0; i < in->filter_count; i++)
            is_known |= take_about(speaker, in->filters[i].sender);
    }
    sweep(speaker);
    return is_known;
}

void tails_tick(struct rsvp_speaker *speaker)
{
    bool has_ended = false;

    for (size_t i = 0; i < speaker->tail_count; i++) {
        FOR_EACH_PATH(path, speaker->tails[i]) {
            if (speaker->now_ms >= path->expires_ms) {
                end_path(speaker, speaker->tails[i], path, true);
                has_ended = true;
            } else if (refresh_is_due(speaker, &path->refresh)) {
                send_for(speaker, speaker->tails[i], path, RSVP_RESV);
            }
        }
    }
    if (has_ended)
        sweep(speaker);
}

void tails_review(struct rsvp_speaker *speaker)
{
    for (size_t i = 0; i < speaker->tail_count; i++) {
        struct tail *const tail = speaker->tails[i];
        const struct head *const head = head_compressing_to(speaker, tail->status.sender);

        if (tail->scids && (!head || head->plan.in_label != tail->status.label ||
                            head->plan.contexts != tail->scids->limit))
            end_paths(speaker, tail);
    }
    sweep(speaker);
}

void tails_end(struct rsvp_speaker *speaker)
{
    for (size_t i = 0; i < speaker->tail_count; i++)
        end_paths(speaker, speaker->tails[i]);
    sweep(speaker);
}
