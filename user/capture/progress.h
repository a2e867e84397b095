/* A line of progress on standard error, shown only on a terminal and only if the work lasts. */
#pragma once

#include <stdio.h>

#include "base.h"

struct progress {
    FILE *file;
    u64 file_size; /* 0 for a pipe */
    u64 due_ns;    /* 0 if there is no terminal */
    bool shown;
};

struct progress progress_start(FILE *file);
void progress_update(struct progress *progress, u64 frames);
void progress_clear(struct progress *progress);
