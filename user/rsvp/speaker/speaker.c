#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/hash.h"
#include "rsvp/speaker/state.h"

#define FIRST_RETRY_MS   50
#define MOST_LIFETIME_MS 3600000

u32 speaker_random(struct rsvp_speaker *speaker, u32 limit)
{
    speaker->random = hash_octets(speaker->random, &speaker->sent, sizeof(speaker->sent));
    return (speaker->random >> 32) % limit;
}

struct rsvp_message *speaker_begin(struct rsvp_speaker *speaker, enum rsvp_type type, u32 objects,
                                   const struct rsvp_session *session)
{
    struct rsvp_message *const out = &speaker->out;

    rsvp_clear(out);
    out->type = type;
    out->objects = HAS(SESSION) | objects;
    out->session = *session;
    out->refresh_ms = speaker->settings.refresh_ms;
    return out;
}

void speaker_send(struct rsvp_speaker *speaker, const struct rsvp_envelope *envelope)
{
    const size_t size =
        rsvp_encode(&speaker->out, speaker->settings.compression_class, speaker->octets);

    speaker->sent++;
    speaker->send(speaker->context, envelope, (struct octets){speaker->octets, size});
}

/* RFC 2205 sections 3.1.7 and 3.1.8: it names the sender or the reservation, as far as is known. */
void speaker_refuse(struct rsvp_speaker *speaker, u32 problem)
{
    const struct rsvp_message *const in = &speaker->in;
    const struct rsvp_interface *const interface = speaker->arrival;
    const bool is_path = in->type == RSVP_PATH;
    const u32 echoed =
        is_path ? HAS(SENDER_TEMPLATE) | HAS(SENDER_TSPEC) : HAS(HOP) | HAS(STYLE) | HAS(FLOWSPEC);
    struct rsvp_message *const out =
        speaker_begin(speaker, is_path ? RSVP_PATH_ERR : RSVP_RESV_ERR,
                      HAS(ERROR_SPEC) | (in->objects & echoed), &in->session);

    speaker->drops[RSVP_DROP_REFUSED]++;
    if (!is_path && in->type != RSVP_RESV)
        return;
    out->hop = (struct rsvp_hop){interface->address, in->hop.handle};
    out->error_node = interface->address;
    out->problem = problem;
    out->sender = in->sender;
    out->style = in->style;
    out->bucket = in->bucket;
    for (; !is_path && out->filter_count < in->filter_count; out->filter_count++)
        out->filters[out->filter_count].sender = in->filters[out->filter_count].sender;
    speaker_send(speaker, &(struct rsvp_envelope){interface->ifindex, interface->address,
                                                  .destination = in->hop.address});
}

void refresh_start(struct rsvp_speaker *speaker, struct refresh *refresh)
{
    *refresh = (struct refresh){speaker->now_ms, FIRST_RETRY_MS};
}

/* RFC 2205 section 3.7: at random, from half the period to one and a half. */
void refresh_settle(struct rsvp_speaker *speaker, struct refresh *refresh)
{
    const u32 period = speaker->settings.refresh_ms;

    *refresh =
        (struct refresh){.due_ms = speaker->now_ms + period / 2 + speaker_random(speaker, period)};
}

bool refresh_is_due(struct rsvp_speaker *speaker, struct refresh *refresh)
{
    if (speaker->now_ms < refresh->due_ms)
        return false;
    if (refresh->retry_ms && refresh->retry_ms < speaker->settings.refresh_ms / 2)
        *refresh = (struct refresh){speaker->now_ms + refresh->retry_ms, 2 * refresh->retry_ms};
    else
        refresh_settle(speaker, refresh);
    return true;
}

/* The same section's L, for K = 3. */
u64 speaker_lifetime_end(const struct rsvp_speaker *speaker)
{
    return speaker->now_ms + MIN(21ULL * speaker->in.refresh_ms / 4, MOST_LIFETIME_MS);
}

struct rsvp_speaker *rsvp_new(u64 seed, rsvp_output *send, void *context)
{
    struct rsvp_speaker *const speaker = calloc(1, sizeof(*speaker));

    if (speaker) {
        speaker->random = seed;
        speaker->send = send;
        speaker->context = context;
    }
    return speaker;
}

void rsvp_free(struct rsvp_speaker *speaker)
{
    tails_end(speaker);
    for (size_t i = 0; i < speaker->head_count; i++)
        head_free(speaker, speaker->heads[i]);
    free(speaker);
}

static const struct rsvp_plan *plan_of(const struct head *head, const struct rsvp_plan *plans,
                                       size_t count)
{
    for (const struct rsvp_plan *plan = plans; plan < plans + count; plan++)
        if (!strcmp(plan->name, head->plan.name) && plan->peer == head->plan.peer &&
            plan->contexts == head->plan.contexts)
            return plan;
    return NULL;
}

bool rsvp_configure(struct rsvp_speaker *speaker, const struct rsvp_settings *settings,
                    const struct rsvp_plan *plans, size_t count, u64 now_ms)
{
    const bool is_renamed = settings->router_id != speaker->settings.router_id ||
                            settings->compression_l3pid != speaker->settings.compression_l3pid ||
                            settings->compression_class != speaker->settings.compression_class;
    struct head *kept[MAX_TUNNELS] = {NULL};
    bool done = true;

    speaker->now_ms = now_ms;
    if (is_renamed)
        tails_end(speaker);
    for (size_t i = 0; i < speaker->head_count; i++) {
        const struct rsvp_plan *const plan = plan_of(speaker->heads[i], plans, count);

        if (plan && !is_renamed)
            kept[plan - plans] = speaker->heads[i];
        else
            head_free(speaker, speaker->heads[i]);
    }
    speaker->settings = *settings;
    speaker->head_count = count;
    memcpy(speaker->heads, kept, sizeof(kept));
    for (size_t i = 0; i < count; i++) {
        speaker->heads[i] = kept[i] ?: head_new(speaker, &plans[i]);
        done = done && speaker->heads[i];
    }
    if (!done) {
        for (; speaker->head_count; speaker->head_count--)
            free(speaker->heads[speaker->head_count - 1]);
        return false;
    }
    for (size_t i = 0; i < count; i++)
        head_configure(speaker, speaker->heads[i], &plans[i]);
    tails_review(speaker);
    rsvp_tick(speaker, now_ms);
    return true;
}

void rsvp_receive(struct rsvp_speaker *speaker, u32 ifindex, u8 ttl, struct octets octets,
                  u64 now_ms)
{
    const struct rsvp_settings *const settings = &speaker->settings;
    struct rsvp_message *const in = &speaker->in;

    speaker->now_ms = now_ms;
    speaker->received++;
    speaker->arrival = NULL;
    for (u32 i = 0; i < settings->interface_count; i++)
        if (settings->interfaces[i].ifindex == ifindex)
            speaker->arrival = &settings->interfaces[i];
    if (!speaker->arrival || !rsvp_decode(octets, settings->compression_class, in)) {
        speaker->drops[speaker->arrival ? RSVP_DROP_MALFORMED : RSVP_DROP_WRONG_INTERFACE]++;
        return;
    }
    speaker->crossed_plain_router = ttl != in->send_ttl; /* RFC 2205 section 2.9 */
    if (in->objection)
        speaker_refuse(speaker, in->objection);
    else if (!(in->type == RSVP_RESV || in->type == RSVP_PATH_ERR || in->type == RSVP_RESV_TEAR
                   ? head_receive(speaker)
                   : tail_receive(speaker)))
        speaker->drops[RSVP_DROP_NO_STATE]++;
}

void rsvp_tick(struct rsvp_speaker *speaker, u64 now_ms)
{
    speaker->now_ms = now_ms;
    tails_tick(speaker);
    for (size_t i = 0; i < speaker->head_count; i++)
        head_tick(speaker, speaker->heads[i]);
}

const struct rsvp_head_status *rsvp_take_news(struct rsvp_speaker *speaker, size_t index)
{
    struct head *const head = index < speaker->head_count ? speaker->heads[index] : NULL;

    if (!head || !head->has_news)
        return NULL;
    head->has_news = false;
    head->retirement_is_told = true;
    return &head->status;
}

void rsvp_applied(struct rsvp_speaker *speaker, u64 now_ms)
{
    speaker->now_ms = now_ms;
    for (size_t i = 0; i < speaker->head_count; i++)
        head_applied(speaker, speaker->heads[i]);
}

void rsvp_summarize(const struct rsvp_speaker *speaker, struct rsvp_summary *summary)
{
    summary->received = speaker->received;
    summary->sent = speaker->sent;
    memcpy(summary->drops, speaker->drops, sizeof(summary->drops));
    summary->tail_count = speaker->tail_count;
    for (size_t i = 0; i < speaker->tail_count; i++)
        summary->tails[i] = speaker->tails[i]->status;
}
