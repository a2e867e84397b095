/*
 * The programs on the kernel's XDP tracepoints: see maps/redirect.h. They have an object of their
 * own because they need the kernel's BTF, and the others must load without it.
 *
 * Each runs on the CPU that made the redirect, before that CPU leaves the driver's poll. The
 * tracepoints report the whole machine's redirects, and only one that has a note is ours.
 */
#include <asm-generic/errno.h>

#include "count.h"
#include "port.h"

char LICENSE[] SEC("license") = "GPL";

/* The kernel sends this many frames at once (DEV_MAP_BULK_SIZE and CPU_MAP_BULK_SIZE). */
#define DEVICE_BATCH 16
#define CPU_BATCH    8

#define QUEUE_FULL 0

const volatile u32 own_namespace = 0;

/* libbpf finds where the running kernel has these fields. */
#define RELOCATED __attribute__((preserve_access_index))

struct ns_common {
    unsigned int inum;
} RELOCATED;

struct net {
    struct ns_common ns;
} RELOCATED;

typedef struct {
    struct net *net;
} RELOCATED possible_net_t;

struct net_device {
    int ifindex;
    possible_net_t nd_net;
} RELOCATED;

/* A tracepoint's arguments each take 64 bits. */
union argument {
    const struct net_device *device;
    u64 number;
};

/* 0 for a device of another namespace. */
INLINE u32 index_of(const struct net_device *device)
{
    return device && device->nd_net.net->ns.inum == own_namespace ? device->ifindex : 0;
}

INLINE struct redirect_note *note_before(struct redirect_log *log, u32 age)
{
    u64 index = log->next - 1 - age;

    FORGET(index);
    return &log->notes[index % REDIRECT_NOTES];
}

INLINE struct redirect_error error_of(const struct redirect_note *note, u32 error)
{
    return (struct redirect_error){note->kind == REDIRECT_TO_SOCKET ? 0 : note->to, note->kind,
                                   error};
}

INLINE void count_error(const struct redirect_note *note, u32 error)
{
    const struct redirect_error key = error_of(note, error);
    const u64 none = 0;
    u64 *count = bpf_map_lookup_elem(&redirect_errors, &key);

    if (!count) {
        bpf_map_update_elem(&redirect_errors, &key, &none, BPF_NOEXIST);
        count = bpf_map_lookup_elem(&redirect_errors, &key);
    }
    if (count)
        __sync_fetch_and_add(count, 1);
}

INLINE void uncount_carried(const struct redirect_note *note)
{
    struct direction_counters *counted = counters_of(note->slot, note->direction);

    if (!counted || note->type == NOT_YET_COUNTED)
        return;
    counted->packets[note->type % PACKET_TYPE_SLOTS]--;
    counted->plain_octets -= note->plain;
    counted->compressed_octets -= note->compressed;
}

INLINE void stop_redirecting_from(u32 ifindex)
{
    struct redirects *state = entry(&redirects, 0);

    if (state)
        state->passing[ifindex % PORT_SLOTS] = true;
}

/* Under `path = auto` tc stands ready, and takes the very next packet. */
INLINE void end_xdp_lease(const struct redirect_note *note, u32 error)
{
    struct redirects *state = entry(&redirects, 0);
    struct node *lease = entry(&node, 0);

    if (!state || !lease || !(port_flags_of(note->from) & PORT_TC))
        return;
    state->ended_lease = error_of(note, error);
    lease->xdp_until = 0;
}

/*
 * A full queue passes, and the kernel's own way could not use a small MTU either. ENETDOWN usually
 * passes too, so it is no cause to leave XDP; but mlx5 also gives it when it has no XDP queues.
 */
INLINE void find_another_way(const struct redirect_note *note, u32 error)
{
    struct redirects *state = entry(&redirects, 0);
    const bool was_relay = note->to == recirc_ifindex;

    if (!state || error == QUEUE_FULL || error == EMSGSIZE)
        return;
    if (was_relay)
        stop_redirecting_from(note->from);
    else
        state->relayed[note->to % PORT_SLOTS] = true;
    if (was_relay || error != ENETDOWN)
        end_xdp_lease(note, error);
}

/* The slow path reads these from its socket's statistics, and counts them as overload. */
INLINE bool is_overrun(const struct redirect_note *note, u32 error)
{
    return note->kind == REDIRECT_TO_SOCKET &&
           (error == ENOMEM || error == ENOBUFS || error == ENOSPC);
}

STEP int settle_failure(struct redirect_note *note, u32 error)
{
    REQUIRE(note);
    count_error(note, error);
    if (!is_overrun(note, error))
        count_reason(note->slot, note->direction, REASON_REDIRECT_FAILED);
    if (note->kind == REDIRECT_TO_DEVICE) {
        uncount_carried(note);
        find_another_way(note, error);
    } else if (error == EOPNOTSUPP || error == EINVAL) {
        /* The driver cannot redirect, or numbers its queues in another way than its sockets. */
        end_xdp_lease(note, error);
    }
    note->kind = REDIRECT_NONE;
    return 0;
}

/* One report of a batch, and a walk from the newest note back through those that it may cover. */
struct batch {
    u32 kind;
    u32 from; /* 0 if the kernel does not say */
    u32 to;
    u32 size;
    u32 drops;
    u32 error;
    u32 later; /* open notes that are newer than the batch */
    u32 seen;
};

INLINE struct redirect_note *open_note(const struct batch *batch, u32 age)
{
    struct redirect_log *log = entry(&redirect_logs, 0);
    struct redirect_note *note = log ? note_before(log, age) : NULL;

    return note && note->kind == batch->kind && note->to == batch->to &&
                   (!batch->from || note->from == batch->from)
               ? note
               : NULL;
}

/* The two steps of bpf_loop() return whether the walk is over. */
static long look_for_later_note(u32 age, struct batch *batch)
{
    batch->seen += open_note(batch, age) != NULL;
    batch->later = batch->seen > batch->size;
    return batch->later;
}

/* A driver sends from the front of a batch, so the frames that it drops are the newest. */
static long settle_note(u32 age, struct batch *batch)
{
    struct redirect_note *note = open_note(batch, age);

    if (!note || batch->seen++ < batch->later)
        return false;
    if (batch->seen - batch->later <= batch->drops)
        settle_failure(note, batch->error);
    note->kind = REDIRECT_NONE;
    return batch->seen - batch->later >= batch->size;
}

/* A full batch may have been sent to make room for a frame that already has its note. */
INLINE void settle_batch(struct batch *batch, u32 full_size)
{
    if (batch->size == full_size)
        bpf_loop(REDIRECT_NOTES, look_for_later_note, batch, 0);
    batch->seen = 0;
    bpf_loop(REDIRECT_NOTES, settle_note, batch, 0);
}

/* The arguments are the two devices, the frames sent and dropped, and a negative errno or 0. */
SEC("tp_btf/xdp_devmap_xmit")
int hcpw_on_xmit(const union argument *arguments)
{
    struct batch batch = {
        .kind = REDIRECT_TO_DEVICE,
        .from = index_of(arguments[0].device),
        .to = index_of(arguments[1].device),
        .size = arguments[2].number + arguments[3].number,
        .drops = arguments[3].number,
        .error = -arguments[4].number,
    };

    if (port_flags_of(batch.from))
        settle_batch(&batch, DEVICE_BATCH);
    return 0;
}

/* A map, the frames offered and dropped, and the CPU. Generic XDP omits the dropped from both. */
SEC("tp_btf/xdp_cpumap_enqueue")
int hcpw_on_enqueue(const union argument *arguments)
{
    struct batch batch = {
        .kind = REDIRECT_TO_CPU,
        .to = arguments[3].number,
        .size = (u32)arguments[1].number ?: 1,
        .drops = arguments[2].number,
        .error = QUEUE_FULL,
    };

    if (cpu_count)
        settle_batch(&batch, CPU_BATCH);
    return 0;
}

/* The device, its program, the target, a negative errno, the map's type and ID, and the index. */
SEC("tp_btf/xdp_redirect_err")
int hcpw_on_error(const union argument *arguments)
{
    struct redirect_log *log = entry(&redirect_logs, 0);
    const u32 from = index_of(arguments[0].device);

    if (!log)
        return 0;

    struct redirect_note *note = note_before(log, 0);

    log->explained = true;
    if (note->kind && note->from == from && note->to == (u32)arguments[6].number)
        settle_failure(note, -arguments[3].number);
    return 0;
}

/*
 * A device, its program and an action. This alone tells of a driver that does not know the action,
 * of Linux 6.1 refusing a frame of several buffers, and of generic XDP meeting a stopped queue.
 */
SEC("tp_btf/xdp_exception")
int hcpw_on_abort(const union argument *arguments)
{
    struct redirect_log *log = entry(&redirect_logs, 0);
    const u32 device = index_of(arguments[0].device);
    const u32 action = arguments[2].number;

    if (!log || log->explained)
        return 0;

    struct redirect_note *note = note_before(log, 0);

    if (action == XDP_REDIRECT && note->kind && note->from == device) {
        stop_redirecting_from(device);
        settle_failure(note, EOPNOTSUPP);
    } else if (action == XDP_TX && note->kind == REDIRECT_TO_DEVICE && note->to == device &&
               port_flags_of(note->from) & PORT_PASSES_OFFLOAD) {
        settle_failure(note, QUEUE_FULL);
    }
    return 0;
}
