#include "circuit/jitter.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"

#define LOSS_RUN 10 /* packets, to enter the loss state and to leave it */

/* The buffer holds this much more than its depth, for the burst that follows a stall. */
#define SPARE_US 250000

#define LEAST_STRAY_RUN 8

/* The clock is pulled by this much for each millisecond of error in the depth, and no further. */
#define PPM_PER_MS   100.0
#define MOST_PPM     500.0
#define SMOOTHING_NS 1e9

struct jitter {
    struct jitter_settings settings;
    u32 depth;
    u32 capacity; /* a power of two */
    double period_ns;

    bool has_started;
    u32 next;     /* the sequence number that is played next */
    u32 strays;   /* packets in a row that have had no place */
    u32 lead_in;  /* places still to be played before the first packet */
    double error; /* by how many packets the buffer is too full, smoothed */

    u64 due_ns;
    double due_fraction;
    u64 grace_ns; /* until then, a missing packet is waited for */
    u64 seen_ns;

    bool is_losing;
    u32 run; /* of packets that contradict that */

    u8 *payloads;
    struct place {
        bool is_taken;
        bool has_payload;
        u32 header;
    } places[];
};

static u32 packets_in(const struct jitter_settings *settings, u64 us)
{
    const u64 size = settings->payload_size * US_PER_SECOND;

    return (us * settings->octets_per_second + size - 1) / size;
}

u32 jitter_depth(const struct jitter_settings *settings)
{
    return packets_in(settings, settings->depth_us);
}

struct jitter *jitter_new(const struct jitter_settings *settings)
{
    u32 capacity = 2;

    while (capacity < packets_in(settings, 2 * settings->depth_us + SPARE_US) &&
           capacity < settings->sequence_space / 2)
        capacity *= 2;

    struct jitter *const jitter = calloc(
        1, sizeof(*jitter) + (size_t)capacity * (sizeof(struct place) + settings->payload_size));

    if (!jitter)
        return NULL;
    jitter->settings = *settings;
    jitter->depth = jitter_depth(settings);
    jitter->capacity = capacity;
    jitter->period_ns =
        (double)NS_PER_SECOND * settings->payload_size / settings->octets_per_second;
    jitter->is_losing = true;
    jitter->payloads = (u8 *)&jitter->places[capacity];
    return jitter;
}

void jitter_free(struct jitter *jitter)
{
    free(jitter);
}

static u8 *payload_at(const struct jitter *jitter, u32 sequence)
{
    return jitter->payloads + (size_t)(sequence % jitter->capacity) * jitter->settings.payload_size;
}

static u32 lead_of(const struct jitter *jitter, u32 sequence)
{
    return (sequence - jitter->next) % jitter->settings.sequence_space;
}

static void start_at(struct jitter *jitter, u32 sequence)
{
    memset(jitter->places, 0, jitter->capacity * sizeof(struct place));
    jitter->has_started = true;
    jitter->next = sequence - jitter->depth;
    jitter->lead_in = jitter->depth;
    jitter->error = 0;
}

/*
 * One packet that has no place is late, or a stray. A run of them shows that the sender has
 * restarted, or that its clock has got away. The run outlasts the depth, since a sender that stalls
 * then catches up.
 */
enum reason jitter_put(struct jitter *jitter, u32 sequence, const struct jitter_packet *packet,
                       bool *slipped)
{
    *slipped = false;
    if (jitter->has_started && lead_of(jitter, sequence) >= jitter->capacity) {
        if (++jitter->strays < MAX(LEAST_STRAY_RUN, 4 * jitter->depth))
            return REASON_LATE;
        *slipped = true;
    }
    if (*slipped || !jitter->has_started)
        start_at(jitter, sequence);
    jitter->strays = 0;

    struct place *const place = &jitter->places[sequence % jitter->capacity];

    if (place->is_taken)
        return REASON_LATE;
    *place = (struct place){true, packet->payload, packet->header};
    if (packet->payload)
        memcpy(payload_at(jitter, sequence), packet->payload, jitter->settings.payload_size);
    jitter->error += ((double)lead_of(jitter, sequence) - jitter->depth - jitter->error) *
                     jitter->period_ns / SMOOTHING_NS;
    return REASON_NONE;
}

static void advance_clock(struct jitter *jitter)
{
    const double ppm = jitter->error * jitter->period_ns / NS_PER_MS * PPM_PER_MS;
    const double step =
        jitter->due_fraction + jitter->period_ns * (1 - MAX(MIN(ppm, MOST_PPM), -MOST_PPM) / 1e6);

    jitter->due_ns += (u64)step;
    jitter->due_fraction = step - (double)(u64)step;
}

static void note_played(struct jitter *jitter, bool is_missing)
{
    jitter->run = is_missing != jitter->is_losing ? jitter->run + 1 : 0;
    if (jitter->run == LOSS_RUN) {
        jitter->is_losing = is_missing;
        jitter->run = 0;
    }
}

bool jitter_take(struct jitter *jitter, u64 now_ns, struct jitter_packet *packet)
{
    struct place *const place = &jitter->places[jitter->next % jitter->capacity];
    const u64 half_depth_ns = jitter->settings.depth_us * NS_PER_US / 2;

    /* Time lost in a long stall is not made up for. */
    if (now_ns > jitter->due_ns + NS_PER_SECOND)
        jitter->due_ns = now_ns;
    /* If this machine has stalled, then what is missing may be in its own queues. */
    if (now_ns > MAX(jitter->seen_ns, jitter->due_ns) + half_depth_ns)
        jitter->grace_ns = now_ns + half_depth_ns;
    jitter->seen_ns = now_ns;
    if (now_ns < jitter->due_ns || (!place->is_taken && now_ns < jitter->grace_ns))
        return false;
    *packet = (struct jitter_packet){
        place->is_taken && place->has_payload ? payload_at(jitter, jitter->next) : NULL,
        place->is_taken ? place->header : 0,
        !place->is_taken && jitter->has_started && !jitter->lead_in};
    note_played(jitter, !place->is_taken);
    place->is_taken = false;
    jitter->lead_in -= jitter->lead_in > 0;
    jitter->next++;
    advance_clock(jitter);
    return true;
}

u64 jitter_next_ns(const struct jitter *jitter)
{
    return jitter->due_ns;
}

bool jitter_is_losing(const struct jitter *jitter)
{
    return jitter->is_losing;
}
