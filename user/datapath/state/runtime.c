#include "datapath/state/runtime.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/hash.h"
#include "base/text.h"

#define LOCK_FILE    "lock"
#define LOCK_WAIT_NS (3 * NS_PER_SECOND) /* for an agent that is just stopping */
#define LOCK_POLL_US 10000

/* The sticky bit does nothing on a directory that only its owner may write, so it can be a mark. */
#define MADE_BY_HCPW S_ISVTX

static const char *const mark_names[MARK_KINDS] = {
    [MARK_CLSACT] = "clsact",
    [MARK_PROMISCUOUS] = "promiscuous",
    [MARK_VLAN_TAGS] = "vlan-tags",
    [MARK_NEIGHBOUR] = "neighbour",
};

u64 runtime_instance(const char *path)
{
    char real[PATH_MAX];
    const char *name = realpath(path, real) ? real : path;

    return hash_octets(HASH_START, name, strlen(name));
}

bool runtime_mark(const struct runtime *runtime, const struct mark *mark, struct error *error)
{
    char name[NAME_MAX];

    snprintf(name, sizeof(name), "%s-%u", mark_names[mark->kind], mark->ifindex);
    if (mark->address.version)
        text_append(name, sizeof(name), "-%s", address_text(&mark->address).text);
    return !mknodat(runtime->directory, name, S_IFREG | 0600, 0) || errno == EEXIST ||
           fail_errno(error, errno, "cannot write in %s", runtime->path);
}

static bool parse_mark(const char *name, enum mark_kind kind, struct mark *mark)
{
    const size_t length = strlen(mark_names[kind]);
    char *rest;

    if (strncmp(name, mark_names[kind], length) != 0 || name[length] != '-')
        return false;
    *mark = (struct mark){.kind = kind, .ifindex = strtoul(name + length + 1, &rest, 10)};
    return mark->ifindex && (!*rest || (*rest == '-' && address_parse(rest + 1, &mark->address)));
}

void runtime_sweep(const struct runtime *runtime, enum mark_kind kind, mark_undoer *undo,
                   void *data)
{
    DIR *listing = opendir(runtime->path);
    struct mark mark;

    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        if (parse_mark(entry->d_name, kind, &mark) && (!undo || undo(&mark, data)))
            unlinkat(runtime->directory, entry->d_name, 0);
    closedir(listing);
}

static void make_directories(const char *path)
{
    char partial[RUNTIME_DIR_SIZE];

    for (size_t length = 1; length <= strlen(path); length++) {
        snprintf(partial, sizeof(partial), "%.*s", (int)length, path);
        if (!path[length] || path[length] == '/')
            mkdir(partial, MADE_BY_HCPW | 0755);
    }
}

static bool is_made_by_hcpw(const char *path)
{
    struct stat status;

    return !lstat(path, &status) &&
           (status.st_mode & (MADE_BY_HCPW | S_IWGRP | S_IWOTH)) == MADE_BY_HCPW;
}

static bool open_files(struct runtime *runtime, struct error *error)
{
    make_directories(runtime->path);

    const int cause = errno;

    runtime->directory = open(runtime->path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (runtime->directory < 0)
        return fail_errno(error, errno == ENOENT ? cause : errno, "runtime-dir %s", runtime->path);
    runtime->lock =
        openat(runtime->directory, LOCK_FILE, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
    return runtime->lock >= 0 || fail_errno(error, errno, "cannot write in %s", runtime->path);
}

/* A lock on a file that its last holder has removed is worth nothing. */
static bool take_lock(const struct runtime *runtime, struct flock *holder)
{
    struct stat file;

    *holder = (struct flock){.l_type = F_WRLCK};
    if (!fcntl(runtime->lock, F_SETLK, holder))
        return !fstat(runtime->lock, &file) && file.st_nlink;
    fcntl(runtime->lock, F_GETLK, holder);
    return false;
}

bool runtime_open(struct runtime *runtime, const char *path, struct error *error)
{
    const u64 deadline = monotonic_ns() + LOCK_WAIT_NS;
    struct flock holder;

    *runtime = (struct runtime){.directory = -1, .lock = -1};
    snprintf(runtime->path, sizeof(runtime->path), "%s", path);
    while (open_files(runtime, error)) {
        if (take_lock(runtime, &holder))
            return true;
        if (monotonic_ns() > deadline) {
            fail(error,
                 "process %d is using %s: if it is the agent, use `hcpw reload`, or stop it first",
                 holder.l_pid, path);
            break;
        }
        runtime_close(runtime, false);
        usleep(LOCK_POLL_US);
    }
    runtime_close(runtime, false);
    return false;
}

static void remove_files(const struct runtime *runtime)
{
    char path[RUNTIME_DIR_SIZE];

    unlinkat(runtime->directory, CONTROL_SOCKET_NAME, 0); /* of an agent that was killed */
    unlinkat(runtime->directory, LOCK_FILE, 0);
    memcpy(path, runtime->path, sizeof(path));
    for (char *slash; is_made_by_hcpw(path) && !rmdir(path) && (slash = strrchr(path, '/'));)
        *slash = '\0';
}

void runtime_close(struct runtime *runtime, bool remove)
{
    if (remove)
        remove_files(runtime);
    if (runtime->lock >= 0)
        close(runtime->lock);
    if (runtime->directory >= 0)
        close(runtime->directory);
    runtime->lock = runtime->directory = -1;
}
