/*
 * The slow path's lines. The first worker reads them all, finds each frame's pseudowire, and speaks
 * LMI. Nothing about them may change while any worker runs.
 */
#pragma once

#include "datapath/state/maps.h"
#include "slowpath/lines/line.h"

struct dispatcher;

struct lines {
    const struct maps *maps;
    int epoll_fd;
    u32 count; /* none from here on has ever been used */
    u64 digest;
    u64 chores_ns;
    struct line *of[MAX_LINES]; /* indexed like MAP_LINES */
    struct line *of_slot[MAX_SLOTS];
    struct line_input *input;
};

bool lines_open(struct lines *lines, const struct maps *maps, struct error *error);
void lines_close(struct lines *lines);
void lines_move(struct lines *lines, const struct maps *maps);

/* Takes over the descriptor, which may be -1, in place of the line's last. */
bool lines_adopt(struct lines *lines, u32 index, u32 opening, int fd, struct error *error);

/* Changes when lines_assign() has something to do. */
u64 lines_digest(const struct pw_record *records, u32 count);

bool lines_assign(struct lines *lines, const struct pw_record *records, u32 count,
                  struct error *error);

/* Takes a batch from each line that has one. Returns how many frames, and when to call again. */
u32 lines_serve(struct lines *lines, struct dispatcher *dispatcher, u64 *next_ns);
