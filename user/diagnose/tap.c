#include "diagnose/tap.h"

#include <bpf/libbpf.h>
#include <errno.h>
#include <fcntl.h>
#include <pcap/dlt.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/names.h"
#include "base/text.h"
#include "capture/pcapng_writer.h"
#include "datapath/datapath.h"
#include "maps/tap.h"

/* The programs stop copying by themselves if this process is killed. */
#define LEASE_MS 2000
#define RENEW_MS 250
#define READ_MS  10

enum side {
    SIDE_ATTACHMENT,
    SIDE_CORE,
    SIDES,
};

struct tap {
    const struct tap_plan *plan;
    struct maps maps;
    struct ring_buffer *ring;
    FILE *file; /* NULL while what an earlier reader left is thrown away */
    u64 lease;  /* as this process last set the node's */
    u64 day_offset_ns;
    u64 first_misses;
    u64 written;
    bool lapsed;
    u32 interface_count;
    u32 interfaces[MAX_SLOTS][SIDES]; /* each one's number plus 1, once it has been described */
    char names[MAX_SLOTS][PW_NAME_SIZE];
};

static bool is_done(const struct tap *tap)
{
    return tap->plan->count && tap->written >= tap->plan->count;
}

/* Each side of each pseudowire is an interface of its own, so that Wireshark can filter by name. */
static u32 interface_of(struct tap *tap, u32 slot, enum side side)
{
    const struct pw_config *const config = &maps_record(&tap->maps, slot)->pw.config;
    const struct pw_type *const type = pw_type_of(config->kind);
    char name[PW_NAME_SIZE + sizeof(" attachment")];

    if (strcmp(tap->names[slot], config->name) != 0) {
        memcpy(tap->names[slot], config->name, PW_NAME_SIZE - 1);
        memset(tap->interfaces[slot], 0, sizeof(tap->interfaces[slot]));
    }
    if (!tap->interfaces[slot][side]) {
        snprintf(name, sizeof(name), "%s %s", slot ? tap->names[slot] : "node",
                 side == SIDE_CORE ? "core" : "attachment");
        pcapng_write_interface(tap->file,
                               side == SIDE_ATTACHMENT && type && type->line ? type->line->link_type
                                                                             : DLT_EN10MB,
                               name, TAP_SNAP_SIZE);
        tap->interfaces[slot][side] = ++tap->interface_count;
    }
    return tap->interfaces[slot][side] - 1;
}

static int on_record(void *context, void *data, size_t size)
{
    struct tap *const tap = context;
    const struct tap_record *const record = data;
    const u32 kept = size - offsetof(struct tap_record, octets);
    const enum reason reason = record->reason % REASON_COUNT;
    const bool outbound = record->point == TAP_TO_CORE || record->point == TAP_TO_ATTACHMENT;
    const bool attachment =
        record->point == TAP_FROM_ATTACHMENT || record->point == TAP_TO_ATTACHMENT;
    const struct frame frame = {record->octets, kept, record->size - kept,
                                .time_ns = record->time_ns + tap->day_offset_ns};
    char comment[256];

    if (!tap->file || record->slot >= maps_slot_count(&tap->maps))
        return 0;
    if (is_done(tap))
        return -ECANCELED;
    snprintf(comment, sizeof(comment), "%s%s, %s: %s", fate_name(reason_fate(reason)),
             record->point == TAP_FROM_BUNDLE ? " from a bundle" : "", reason_name(reason),
             reason_meaning(reason));
    pcapng_write_frame(tap->file,
                       interface_of(tap, record->slot, attachment ? SIDE_ATTACHMENT : SIDE_CORE),
                       &frame, outbound, reason ? comment : NULL);
    /* A busy ring may never be empty, and the lease must still be renewed. */
    return ++tap->written % 4096 ? 0 : -EAGAIN;
}

static void set_leases(const struct tap *tap, u64 until)
{
    for (u32 slot = 0; slot < maps_slot_count(&tap->maps); slot++) {
        const struct pw_record *const record = maps_record(&tap->maps, slot);
        const bool wanted =
            !tap->plan->name || (record->slot && !strcmp(record->pw.config.name, tap->plan->name));

        PUBLISH(maps_pseudowire(&tap->maps, slot)->tap_until, wanted ? until : 0);
    }
}

/* The ring has one reader. Whoever finds the node's lease run out may become it. */
static bool claim(struct tap *tap, struct error *error)
{
    u64 *const lease = &maps_node(&tap->maps)->tap_until;
    const u64 now_ms = maps_clock_ms(&tap->maps);
    u64 found = *lease;

    if ((found != tap->lease && found > now_ms) ||
        !__atomic_compare_exchange_n(lease, &found, now_ms + LEASE_MS, false, __ATOMIC_SEQ_CST,
                                     __ATOMIC_SEQ_CST))
        return fail(error, "another capture is running; there can be only one");
    tap->lease = now_ms + LEASE_MS;
    return true;
}

/* A reload may have moved the pseudowires to a larger map. */
static bool renew(struct tap *tap, struct error *error)
{
    struct maps maps;

    if (!datapath_peek(tap->plan->runtime_dir, &maps, error))
        return false;
    if (maps.of[MAP_TAPS].id != tap->maps.of[MAP_TAPS].id) {
        maps_close(&maps);
        return fail(error,
                    "the maps have been replaced: after an upgrade, run `hcpw attach` first");
    }
    maps_close(&tap->maps);
    tap->maps = maps;
    if (!claim(tap, error))
        return false;
    set_leases(tap, tap->lease);
    return true;
}

/* A capture holds people's speech, so only its owner may read it. */
static FILE *create(const char *path, struct error *error)
{
    const int fd = strcmp(path, "-")
                       ? open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, S_IRUSR | S_IWUSR)
                       : dup(STDOUT_FILENO);
    FILE *const file = fd < 0 ? NULL : fdopen(fd, "wb");

    if (!file)
        fail_errno(error, errno, "cannot write %s", printable(path).text);
    return file;
}

static bool start(struct tap *tap, struct error *error)
{
    if (!claim(tap, error))
        return false;
    tap->ring = ring_buffer__new(tap->maps.of[MAP_TAPS].fd, on_record, tap, NULL);
    if (!tap->ring)
        return fail_errno(error, errno, "cannot read the programs' ring");
    ring_buffer__consume(tap->ring);
    tap->first_misses = maps_node(&tap->maps)->tap_misses;
    tap->day_offset_ns = time_of_day_ns() - monotonic_ns();
    tap->file = create(tap->plan->path, error);
    if (!tap->file || !renew(tap, error))
        return false;
    /* Wireshark waits for a first interface. */
    pcapng_write_section(tap->file);
    interface_of(tap, NO_PSEUDOWIRE, SIDE_CORE);
    return true;
}

/* A pipe whose reader has gone is how Wireshark stops a capture, and no failure. */
static bool copy_frames(struct tap *tap, struct error *error)
{
    struct pollfd output = {fileno(tap->file), 0, 0};
    u64 renewed_ms = monotonic_ms();

    while (!*tap->plan->stop && !is_done(tap) && !output.revents) {
        const bool has_more = ring_buffer__consume(tap->ring) == -EAGAIN;

        if (fflush(tap->file))
            return errno == EPIPE || errno == EINTR ||
                   fail_errno(error, errno, "cannot write %s", printable(tap->plan->path).text);
        poll(&output, 1, has_more ? 0 : READ_MS);
        if (monotonic_ms() - renewed_ms < RENEW_MS)
            continue;
        /* What passed while a stalled reader kept this process from renewing was not even counted.
         */
        if (monotonic_ms() - renewed_ms > LEASE_MS)
            tap->lapsed = true;
        renewed_ms = monotonic_ms();
        if (!renew(tap, error))
            return false;
    }
    return true;
}

static void finish(struct tap *tap, FILE *summary)
{
    if (tap->lease && maps_node(&tap->maps)->tap_until == tap->lease) {
        set_leases(tap, 0);
        while (tap->file && ring_buffer__consume(tap->ring) == -EAGAIN)
            continue;
        PUBLISH(maps_node(&tap->maps)->tap_until, 0);
    }
    if (tap->interface_count) {
        const u64 misses = maps_node(&tap->maps)->tap_misses - tap->first_misses;

        pcapng_write_drops(tap->file, 0, time_of_day_ns(), misses);
        fprintf(summary, "%llu frame%s captured, %llu missed%s\n", tap->written,
                plural(tap->written), misses,
                tap->lapsed ? ", and more while the output was blocked" : "");
    }
    if (tap->file)
        fclose(tap->file);
    ring_buffer__free(tap->ring);
    maps_close(&tap->maps);
}

bool tap_run(const struct tap_plan *plan, FILE *summary, struct error *error)
{
    struct tap *const tap = calloc(1, sizeof(*tap));

    if (!tap)
        return fail_errno(error, ENOMEM, "cannot capture");
    tap->plan = plan;

    bool done = datapath_peek(plan->runtime_dir, &tap->maps, error);

    if (done) {
        done = start(tap, error) && copy_frames(tap, error);
        finish(tap, summary);
    }
    free(tap);
    return done;
}
