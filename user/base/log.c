#include "base/log.h"

#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"

#define LINE_SIZE 1024

/* systemd.exec(5): the variable is inherited, so it must name the file that is still there. */
static bool writing_to_journal(void)
{
    const char *const stream = getenv("JOURNAL_STREAM");
    struct stat status;
    char ours[48];

    if (!stream || fstat(STDERR_FILENO, &status) != 0)
        return false;
    snprintf(ours, sizeof(ours), "%ju:%ju", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino);
    return strcmp(stream, ours) == 0;
}

__attribute__((format(printf, 3, 0))) static void write_line(int priority, u32 suppressed,
                                                             const char *format, va_list arguments)
{
    char message[LINE_SIZE];
    char line[LINE_SIZE];

    vsnprintf(message, sizeof(message), format, arguments);
    if (suppressed)
        text_append(message, sizeof(message), " (%u earlier messages suppressed)", suppressed);
    text_escape(line, sizeof(line), message, strlen(message));
    if (writing_to_journal())
        fprintf(stderr, "<%d>%s\n", priority, line);
    else
        fprintf(stderr, "hcpw: %s%s\n", priority == LOG_WARNING ? "warning: " : "", line);
}

void log_line(int priority, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    write_line(priority, 0, format, arguments);
    va_end(arguments);
}

void log_limited(struct log_limit *limit, int priority, const char *format, ...)
{
    const u64 now = monotonic_ns();
    va_list arguments;

    if (!limit->written || now - limit->window_start >= LOG_WINDOW_SECONDS * NS_PER_SECOND) {
        limit->window_start = now;
        limit->written = 0;
    }
    if (limit->written == LOG_BURST) {
        limit->suppressed++;
        return;
    }
    va_start(arguments, format);
    write_line(priority, limit->suppressed, format, arguments);
    va_end(arguments);
    limit->written++;
    limit->suppressed = 0;
}
