#include "network.h"

#include "support/random.h"
#include "wire/bytes.h"

#define QUEUE_SIZE 64
#define STEP_MS    5

struct test_end ends[2];
u32 loss_percent;

static u64 now_ms = 1000;
static u64 random_state = 1;
static u32 queued, delivered;
static struct {
    struct test_end *to;
    struct packet packet;
} queue[QUEUE_SIZE];

static void carry(void *context, const struct rsvp_envelope *envelope UNUSED, struct octets message)
{
    struct test_end *const end = context;
    struct packet *const last = &end->last[message.data[1]];

    last->size = 0;
    packet_append(last, message.data, message.size);
    end->sent[message.data[1]]++;
    if (!end->speaker || random_below(&random_state, 100) < loss_percent ||
        queued - delivered == QUEUE_SIZE)
        return;
    queue[queued % QUEUE_SIZE].to = &ends[end == ends];
    queue[queued++ % QUEUE_SIZE].packet = *last;
}

void network_open(void)
{
    for (u32 i = 0; i < 2; i++) {
        const struct rsvp_interface interface = {IFINDEX, 0xc0000201 + i, 1500};

        ends[i].settings = (struct rsvp_settings){0, interface.address,        1000, 0x88b5, 184,
                                                  1, .interfaces = {interface}};
        ends[i].plan = (struct rsvp_plan){"gateway",
                                          .call_bandwidth = 80000,
                                          .peer = 0xc0000202 - i,
                                          .contexts = 1024,
                                          .in_label = 2001 + i,
                                          .way = {interface, .destination = 0xc0000202 - i}};
        ends[i].plan_count = 1;
    }
}

void network_close(void)
{
    end_kill(&ends[0]);
    end_kill(&ends[1]);
}

void end_configure(struct test_end *end)
{
    cr_assert(rsvp_configure(end->speaker, &end->settings, &end->plan, end->plan_count, now_ms));
}

void end_start(struct test_end *end)
{
    end->speaker = rsvp_new(random_next(&random_state), carry, end);
    end_configure(end);
}

void end_kill(struct test_end *end)
{
    struct rsvp_speaker *const speaker = end->speaker;

    end->speaker = NULL;
    if (speaker)
        rsvp_free(speaker);
}

void end_want(struct test_end *end, u32 first_id, u32 count, bool wanted)
{
    for (u32 id = first_id; id < first_id + count; id++)
        end->plan.calls[id / 8] = (end->plan.calls[id / 8] & ~(1 << id % 8)) | wanted << id % 8;
    end_configure(end);
}

u32 end_admitted(const struct test_end *end)
{
    u32 count = 0;

    for (u32 id = 0; id < MAX_CALLS; id++)
        count += end->status.calls[id] != CALL_PENDING && end->status.calls[id] != CALL_REFUSED;
    return count;
}

const struct rsvp_summary *end_summary(const struct test_end *end)
{
    static struct rsvp_summary summary;

    rsvp_summarize(end->speaker, &summary);
    return &summary;
}

static void take_news(struct test_end *end)
{
    const struct rsvp_head_status *const status = rsvp_take_news(end->speaker, 0);

    if (status) {
        end->downs += end->status.next_hop && !status->next_hop;
        end->status = *status;
        rsvp_applied(end->speaker, now_ms);
    }
}

void end_hear(struct test_end *end, enum rsvp_type type, const char *objects)
{
    const struct packet body = hex_packet(objects);
    struct packet packet = {8, {0x10, type, 0, 0, 255}};

    packet_append(&packet, body.bytes, body.size);
    put16(packet.bytes + 6, packet.size);
    rsvp_receive(end->speaker, IFINDEX, 255, (struct octets){packet.bytes, packet.size}, now_ms);
    take_news(end);
}

void network_run(u32 ms)
{
    for (const u64 end_ms = now_ms + ms; now_ms < end_ms;) {
        now_ms += STEP_MS;
        for (const u32 due = queued; delivered != due; delivered++) {
            const struct packet *const packet = &queue[delivered % QUEUE_SIZE].packet;
            struct test_end *const to = queue[delivered % QUEUE_SIZE].to;

            if (to->speaker)
                rsvp_receive(to->speaker, IFINDEX, 255,
                             (struct octets){packet->bytes, packet->size}, now_ms);
        }
        for (struct test_end *end = ends; end < ends + 2; end++) {
            if (end->speaker) {
                rsvp_tick(end->speaker, now_ms);
                take_news(end);
            }
        }
    }
}
