#include "process/child.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/log.h"

#define FAREWELL_MS 1000
#define POLL_MS     2

void child_exit(const char *name, bool success, const struct error *error)
{
    if (!success)
        log_line(LOG_ERR, "%s: %s", name, error->text);
    _exit(success ? EXIT_SUCCESS : EXIT_FAILURE);
}

static bool execute(const struct child_plan *plan, int channel_fd, struct error *error)
{
    const int end = CHILD_FIRST_FD + plan->fd_count;
    int copies[1 + CHILD_MAX_FDS];

    /* First out of the way, since one may sit where another must go. */
    for (size_t i = 0; i <= plan->fd_count; i++)
        copies[i] = fcntl(i ? plan->fds[i - 1] : channel_fd, F_DUPFD, end);
    for (size_t i = 0; i <= plan->fd_count; i++)
        if (copies[i] < 0 || dup2(copies[i], CHILD_CHANNEL_FD + i) < 0)
            return fail_errno(error, errno, "cannot pass on a descriptor");
    close_range(end, ~0U, 0);
    execl("/proc/self/exe", plan->name, plan->user, NULL);
    return fail_errno(error, errno, "cannot run /proc/self/exe");
}

static _Noreturn void be_child(const struct child_plan *plan, int channel_fd)
{
    struct error error;

    /* A terminal signals the whole group, but a child ends when the agent tells it to. */
    signal(SIGHUP, SIG_IGN);
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    child_exit(plan->name, execute(plan, channel_fd, &error), &error);
}

bool child_start(struct child *child, struct event_base *base, const struct child_plan *plan,
                 struct error *error)
{
    int pair[2];

    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, pair) != 0)
        return fail_errno(error, errno, "cannot start %s", plan->name);

    const pid_t pid = fork();

    if (pid == 0)
        be_child(plan, pair[1]);
    if (pid < 0) {
        fail_errno(error, errno, "cannot start %s", plan->name);
        close(pair[0]);
        close(pair[1]);
        return false;
    }
    close(pair[1]);
    *child =
        (struct child){plan->name, pid, channel_open(base, pair[0], plan->handlers, plan->context)};
    if (child->channel)
        return true;
    child_stop(child);
    return fail(error, "cannot start %s: out of memory", plan->name);
}

/* Returns its wait status. */
static int end(struct child *child, unsigned patience_ms)
{
    int status = 0;
    pid_t reaped;

    channel_close(child->channel);
    for (unsigned waited = 0;
         !(reaped = waitpid(child->pid, &status, WNOHANG)) && waited < patience_ms;
         waited += POLL_MS)
        usleep(POLL_MS * 1000);
    if (!reaped) {
        kill(child->pid, SIGKILL);
        waitpid(child->pid, &status, 0);
    }
    *child = (struct child){0};
    return status;
}

void child_stop(struct child *child)
{
    if (child->pid)
        end(child, FAREWELL_MS);
}

void child_bury(struct child *child)
{
    const char *name = child->name;
    const int status = end(child, 0);

    if (WIFSIGNALED(status))
        log_line(LOG_ERR, "%s ended (%s), and will be restarted", name,
                 strsignal(WTERMSIG(status)));
    else
        log_line(LOG_ERR, "%s ended with status %d, and will be restarted", name,
                 WEXITSTATUS(status));
}
