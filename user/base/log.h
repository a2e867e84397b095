/*
 * One line on standard error for each event. Under journald the line carries its priority, and
 * elsewhere the program's name. The whole message is escaped, so foreign text may go straight in.
 */
#pragma once

#include <syslog.h>

#include "base.h"

/* `priority` is LOG_ERR, LOG_WARNING, LOG_NOTICE or LOG_INFO. */
void log_line(int priority, const char *format, ...) __attribute__((format(printf, 2, 3)));

#define LOG_BURST          20
#define LOG_WINDOW_SECONDS 10

/* The allowance of one source of events, such as a peer. Its owner starts it as all zeros. */
struct log_limit {
    u64 window_start;
    u32 written;
    u32 suppressed;
};

/* Writes LOG_BURST lines a window at most. The next line written says how many were left out. */
void log_limited(struct log_limit *limit, int priority, const char *format, ...)
    __attribute__((format(printf, 3, 4)));
