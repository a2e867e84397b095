/* One line's descriptor, and the framing on it. One thread reads it, and any may write. */
#pragma once

#include <pthread.h>

#include "circuit/async.h"
#include "circuit/lmi.h"
#include "datapath/state/record.h"

#define TTY_BACKLOG 32768

struct line_channel {
    u32 key;
    u32 slot;
};

struct line {
    int fd; /* -1 while it is not open */
    u32 opening;
    struct line_record *record;
    struct line_config config;
    const struct line_kind *kind;
    struct line_channel *channels; /* sorted by key */
    u32 channel_count;
    struct lmi lmi;
    struct async_decoder decoder;

    pthread_mutex_t lock; /* on the rest */
    size_t backlog_size;
    u8 backlog[TTY_BACKLOG]; /* what a tty has yet to take */
};

/* Sends a frame; or, if `unit` is not 0, several of that size. */
enum reason line_send(struct line *line, struct octets frames, u32 unit);

/* Gives a tty more of its backlog. */
void line_flush(struct line *line);

#define LINE_BATCH 64

struct line_input {
    u32 count;
    struct line_frame {
        struct octets octets;
        enum reason reason; /* if it is not to be carried */
        u32 slot;
    } frames[LINE_BATCH];
    u8 buffers[LINE_BATCH][0x10000]; /* only the pages that frames reach are ever touched */
};

/* Reads a batch. False if the descriptor has failed for good. */
bool line_receive(struct line *line, struct line_input *input);
