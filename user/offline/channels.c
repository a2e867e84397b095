#include "offline/channels.h"

#include <errno.h>
#include <malloc.h>
#include <stdlib.h>
#include <sys/resource.h>

/* A context costs memory only once a frame names it, but a capture can name any number. */
#define MAX_RESIDENT_MIB      1024
#define FRAMES_BETWEEN_CHECKS 1024

#define LARGE_ALLOCATION (32 << 10)

struct channel {
    struct endpoint *endpoint;
    u32 label;
    bool busy; /* it has had another frame since the hand last passed */
};

struct channels {
    struct endpoint_settings settings;
    u32 frames;
    u32 hand;
    struct channel slots[MAX_CHANNELS];
    u16 slot_of[LABEL_MAX + 1]; /* true only if that slot holds the label */
};

struct channels *channels_new(const struct endpoint_settings *settings, struct error *error)
{
    struct channels *const channels = calloc(1, sizeof(*channels));

    /* Otherwise glibc reuses freed context arrays, and touches every page to zero them. */
    mallopt(M_MMAP_THRESHOLD, LARGE_ALLOCATION);
    if (channels)
        channels->settings = *settings;
    else
        fail_errno(error, ENOMEM, "cannot start the codec");
    return channels;
}

void channels_free(struct channels *channels)
{
    for (size_t i = 0; channels && i < MAX_CHANNELS; i++)
        endpoint_free(channels->slots[i].endpoint);
    free(channels);
}

static struct channel *vacate(struct channels *channels)
{
    for (;;) {
        struct channel *const slot = &channels->slots[channels->hand++ % MAX_CHANNELS];

        if (!slot->busy) {
            endpoint_free(slot->endpoint);
            return slot;
        }
        slot->busy = false;
    }
}

static bool within_budget(struct channels *channels)
{
    struct rusage usage;

    return ++channels->frames % FRAMES_BETWEEN_CHECKS || getrusage(RUSAGE_SELF, &usage) != 0 ||
           usage.ru_maxrss / 1024 < MAX_RESIDENT_MIB;
}

struct endpoint *channels_get(struct channels *channels, u32 label, struct error *error)
{
    struct channel *slot = &channels->slots[channels->slot_of[label]];

    if (!within_budget(channels)) {
        fail(error, "the contexts so far fill %d MiB; split the capture by PW label",
             MAX_RESIDENT_MIB);
        return NULL;
    }
    if (slot->endpoint && slot->label == label) {
        slot->busy = true;
        return slot->endpoint;
    }
    slot = vacate(channels);
    *slot = (struct channel){.endpoint = endpoint_new(&channels->settings), .label = label};
    channels->slot_of[label] = slot - channels->slots;
    if (!slot->endpoint)
        fail_errno(error, ENOMEM, "no decompressor for label %u", label);
    return slot->endpoint;
}
