#include "capture/progress.h"

#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"

#define INTERVAL_NS (200 * NS_PER_MS)
#define WIPE_LINE   "\r\033[K"

struct progress progress_start(FILE *file)
{
    struct stat status;
    const bool sized = fstat(fileno(file), &status) == 0 && S_ISREG(status.st_mode);

    return (struct progress){
        .file = file,
        .file_size = sized ? status.st_size : 0,
        .due_ns = isatty(STDERR_FILENO) ? monotonic_ns() + INTERVAL_NS : 0,
    };
}

void progress_update(struct progress *progress, u64 frames)
{
    if (!progress->due_ns || monotonic_ns() < progress->due_ns)
        return;
    fprintf(stderr, WIPE_LINE "%llu packet%s", frames, plural(frames));
    if (progress->file_size)
        fprintf(stderr, ", %llu%%", 100 * ftello(progress->file) / progress->file_size);
    progress->due_ns = monotonic_ns() + INTERVAL_NS;
    progress->shown = true;
}

void progress_clear(struct progress *progress)
{
    if (progress->shown)
        fputs(WIPE_LINE, stderr);
    progress->shown = false;
}
