#include "datapath/state/pins.h"

#include <bpf/bpf.h>
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdio.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#define FRESH_PIN "fresh"
#define LINK_PIN  "link"

struct pin_path {
    char text[PATH_MAX];
};

static struct pin_path pin_path(const char *runtime_dir, const char *name)
{
    struct pin_path path;

    snprintf(path.text, sizeof(path.text), "%s/bpf/%s", runtime_dir, name);
    return path;
}

static bool is_mounted(const char *runtime_dir)
{
    struct statfs system;

    return !statfs(pin_path(runtime_dir, "").text, &system) && system.f_type == BPF_FS_MAGIC;
}

bool pins_mount(const char *runtime_dir, struct error *error)
{
    const struct pin_path path = pin_path(runtime_dir, "");

    if (is_mounted(runtime_dir))
        return true;
    mkdir(path.text, 0700);
    return !mount("hcpw", path.text, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=700") ||
           fail_errno(error, errno, "cannot mount a BPF file system on %s", path.text);
}

void pins_read(const char *runtime_dir, struct maps *maps)
{
    for (enum map_id id = 0; id < MAP_COUNT; id++)
        maps_offer(maps, bpf_obj_get(pin_path(runtime_dir, map_name(id)).text));
}

static bool is_current_name(const char *name)
{
    for (enum map_id id = 0; id < MAP_COUNT; id++)
        if (!strcmp(name, map_name(id)))
            return true;
    return !strncmp(name, LINK_PIN, strlen(LINK_PIN));
}

/* The kernel may keep files of its own there, whose names have a dot, as no pin's can. */
static void unpin(const char *runtime_dir, bool all)
{
    DIR *listing = opendir(pin_path(runtime_dir, "").text);

    if (!listing)
        return;
    for (const struct dirent *entry; (entry = readdir(listing));)
        if (!strchr(entry->d_name, '.') && (all || !is_current_name(entry->d_name)))
            unlink(pin_path(runtime_dir, entry->d_name).text);
    closedir(listing);
}

static bool replace_pin(const char *runtime_dir, const char *name, int fd, struct error *error)
{
    const struct pin_path fresh = pin_path(runtime_dir, FRESH_PIN);
    const struct pin_path path = pin_path(runtime_dir, name);

    return (!bpf_obj_pin(fd, fresh.text) && !rename(fresh.text, path.text)) ||
           fail_errno(error, errno, "cannot pin %s", path.text);
}

bool pins_write(const char *runtime_dir, const struct maps *maps, struct error *error)
{
    struct maps pinned = maps_none();
    bool done = true;

    unpin(runtime_dir, false);
    pins_read(runtime_dir, &pinned);
    for (enum map_id id = 0; done && id < MAP_COUNT; id++)
        if (pinned.of[id].id != maps->of[id].id)
            done = replace_pin(runtime_dir, map_name(id), maps->of[id].fd, error);
    maps_close(&pinned);
    return done;
}

struct link_name {
    char text[sizeof(LINK_PIN "4294967295")];
};

static struct link_name link_name(u32 number)
{
    struct link_name name;

    snprintf(name.text, sizeof(name.text), LINK_PIN "%u", number);
    return name;
}

bool pins_write_link(const char *runtime_dir, u32 number, int fd, struct error *error)
{
    return replace_pin(runtime_dir, link_name(number).text, fd, error);
}

void pins_remove_link(const char *runtime_dir, u32 number)
{
    unlink(pin_path(runtime_dir, link_name(number).text).text);
}

void pins_remove(const char *runtime_dir)
{
    const struct pin_path path = pin_path(runtime_dir, "");

    /* Other mount namespaces may have a copy of the mount, which would keep the pins. */
    if (is_mounted(runtime_dir)) {
        unpin(runtime_dir, true);
        umount2(path.text, MNT_DETACH);
    }
    rmdir(path.text);
}
