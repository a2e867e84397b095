#include "diagnose/ping.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <poll.h>
#include <stdint.h>
#include <sys/param.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"
#include "datapath/attach/recirc.h"
#include "datapath/state/runtime.h"
#include "maps/encap.h"
#include "maps/meta.h"
#include "oam/echo.h"
#include "process/privileges.h"
#include "tunnel/tunnel.h"

#define WINDOW 4096 /* requests that may be awaited at once */

#define PAD_TLV_LEAST 8

struct ping {
    const struct ping_plan *plan;
    FILE *out;
    int socket;
    u32 entrance;
    struct echo request;
    u8 fec[ECHO_FEC_SIZE];
    u8 pad[ECHO_MOST_SIZE];
    u32 sent;
    u32 settled;         /* all up to this one are answered or given up */
    u64 sent_ns[WINDOW]; /* 0 once answered */
    u32 received;
    u32 errors;
    double least_ms, most_ms, sum_ms;
};

static const struct pseudowire *entry_of(const struct ping *ping)
{
    return maps_pseudowire(ping->plan->maps, ping->plan->record->slot);
}

/* RFC 5085 section 5.3 forbids a request that the peer has not offered to take. */
static bool check_pseudowire(const struct ping *ping, struct error *error)
{
    const struct pw_record *const record = ping->plan->record;
    const struct pseudowire *const entry = entry_of(ping);

    if (!entry->encap[entry->current & 1].ifindex || record->path_down.reason)
        return fail(error, "%s has no way to its peer: %s: %s", record->pw.config.name,
                    pw_down_text(record->down.reason), record->down.detail);
    if (!record->pw.control_word)
        return fail(error, "%s has no control word, and so no associated channel",
                    record->pw.config.name);
    return pw_has_agreed(&record->pw, OFFER_PING) ||
           fail(error, "the peer of %s does not signal that it answers pings",
                record->pw.config.name);
}

/* TLVs come in whole words, so the size is rounded up to one that can be. */
static bool make_request(struct ping *ping, struct error *error)
{
    const struct pseudowire *const entry = entry_of(ping);
    const u32 room =
        room_of(entry, &entry->encap[entry->current & 1], maps_clock_ms(ping->plan->maps));
    u8 ip[ECHO_MOST_SIZE];

    ping->request = echo_request_for(&ping->plan->record->pw, ping->fec);
    ping->request.handle = (u32)getpid() << 16 ^ monotonic_ns();

    const u32 least = echo_encode(&ping->request, ip);

    ping->pad[0] = ECHO_COPY_PAD;
    if (ping->plan->size > least)
        ping->request.pad =
            (struct octets){ping->pad, MAX(ping->plan->size - least, PAD_TLV_LEAST) - 4};

    const u32 size = echo_encode(&ping->request, ip);

    if (!size || CHANNEL_HEADER_SIZE + size > room)
        return fail(error, "--size: the path takes at most %u octets",
                    MIN(room - CHANNEL_HEADER_SIZE, ECHO_MOST_SIZE) & ~3U);
    fprintf(ping->out, "PING %s to %s, label %u: %u octets\n", ping->plan->record->pw.config.name,
            address_text(&ping->plan->record->pw.config.peer).text,
            ping->plan->record->pw.out_label, size);
    return true;
}

/* The exit sees every packet of the tc path, so the kernel is told which few to copy. */
static bool open_socket(struct ping *ping, struct error *error)
{
    struct sock_filter steps[] = {
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, offsetof(struct frame_meta, ether_type)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ETHER_META, 0, 3),
        BPF_STMT(BPF_LD | BPF_B | BPF_ABS, offsetof(struct frame_meta, action)),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, ACTION_CHANNEL, 0, 1),
        BPF_STMT(BPF_RET | BPF_K, UINT16_MAX),
        BPF_STMT(BPF_RET | BPF_K, 0),
    };
    const struct sock_fprog filter = {ARRAY_SIZE(steps), steps};
    struct sockaddr_ll exit = {AF_PACKET, .sll_protocol = NET16(ETH_P_ALL)};
    u32 exit_index;

    if (!recirc_indexes(runtime_instance(ping->plan->runtime_dir), &ping->entrance, &exit_index))
        return fail(error, "%s serves another network namespace: run this there",
                    ping->plan->runtime_dir);
    exit.sll_ifindex = (int)exit_index;
    ping->socket = socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (ping->socket < 0 ||
        setsockopt(ping->socket, SOL_SOCKET, SO_ATTACH_FILTER, &filter, sizeof(filter)) ||
        bind(ping->socket, (const struct sockaddr *)&exit, sizeof(exit)))
        return fail_errno(error, errno, "cannot open a packet socket on the recirculation veth");
    return true;
}

static bool send_request(struct ping *ping, struct error *error)
{
    const struct encap encap = entry_of(ping)->encap[entry_of(ping)->current & 1];
    const struct frame_meta meta = {encap.ifindex, .priority = PRIORITY_CONTROL,
                                    .pseudowire = ping->plan->record->slot, .action = ACTION_PROBE,
                                    .ether_type = NET16(ETHER_META)};
    struct sockaddr_ll entrance = {AF_PACKET, .sll_ifindex = (int)ping->entrance};
    u8 header[TUNNEL_HEADER_MAX];
    u8 payload[CHANNEL_HEADER_SIZE + ECHO_MOST_SIZE];

    ping->request.sequence = ++ping->sent;
    ping->request.sent = echo_time(time_of_day_ns());
    put32(payload, channel_header(CHANNEL_IPV4));

    const struct octets whole = {
        payload, CHANNEL_HEADER_SIZE + echo_encode(&ping->request, payload + CHANNEL_HEADER_SIZE)};
    struct iovec parts[] = {{(void *)&meta, sizeof(meta)},
                            {header, tunnel_write_header(&encap, FEEDBACK_DSCP, &whole, 1, header)},
                            {payload, whole.size}};
    const struct msghdr message = {&entrance, sizeof(entrance), .msg_iov = parts,
                                   .msg_iovlen = ARRAY_SIZE(parts)};

    ping->sent_ns[ping->sent % WINDOW] = monotonic_ns();
    return !encap.ifindex || sendmsg(ping->socket, &message, 0) >= 0 || errno == ENOBUFS ||
           errno == EAGAIN || fail_errno(error, errno, "cannot send");
}

static void take_reply(struct ping *ping, const struct echo *reply, u32 size)
{
    u64 *const sent_ns = &ping->sent_ns[reply->sequence % WINDOW];
    const u32 source = NET32(reply->source);
    const struct address from = address_from(&source, sizeof(source));
    const double ms = (double)(monotonic_ns() - *sent_ns) / NS_PER_MS;

    if (reply->sequence <= ping->settled || reply->sequence > ping->sent || !*sent_ns)
        return;
    *sent_ns = 0;
    if (reply->code != ECHO_EGRESS) {
        fprintf(ping->out, "From %s: seq=%u return code %u: %s\n", address_text(&from).text,
                reply->sequence, reply->code, echo_code_text(reply->code));
        ping->errors++;
        return;
    }
    fprintf(ping->out, "%u octets from %s: seq=%u time=%.3f ms\n", size, address_text(&from).text,
            reply->sequence, ms);
    ping->least_ms = ping->received++ ? MIN(ping->least_ms, ms) : ms;
    ping->most_ms = MAX(ping->most_ms, ms);
    ping->sum_ms += ms;
}

static void receive(struct ping *ping)
{
    u8 frame[sizeof(struct frame_meta) + UINT8_MAX + CHANNEL_HEADER_SIZE + ECHO_MOST_SIZE];
    const ssize_t size = recv(ping->socket, frame, sizeof(frame), 0);
    struct frame_meta meta;
    struct echo reply;

    if (size < (ssize_t)sizeof(meta))
        return;
    memcpy(&meta, frame, sizeof(meta));

    const size_t at = sizeof(meta) + meta.payload_at + CHANNEL_HEADER_SIZE;

    if (at < (size_t)size && meta.pseudowire == ping->plan->record->slot &&
        echo_decode((struct octets){frame + at, size - at}, &reply) && reply.type == ECHO_REPLY &&
        reply.handle == ping->request.handle)
        take_reply(ping, &reply, get16(frame + at + IPV4_LENGTH_AT));
}

/* Gives up the requests that are overdue. Returns when the next will be, or 0 if none is awaited.
 */
static u64 settle(struct ping *ping, u64 now_ns)
{
    for (; ping->settled < ping->sent; ping->settled++) {
        const u64 sent_ns = ping->sent_ns[(ping->settled + 1) % WINDOW];
        const u64 due_ns = sent_ns + ping->plan->timeout_us * NS_PER_US;

        if (sent_ns && now_ns < due_ns && ping->sent - ping->settled < WINDOW)
            return due_ns;
        if (sent_ns)
            fprintf(ping->out, "No answer: seq=%u\n", ping->settled + 1);
    }
    return 0;
}

static bool converse(struct ping *ping, struct error *error)
{
    const struct ping_plan *const plan = ping->plan;

    for (u64 next_ns = monotonic_ns(); !*plan->stop;) {
        const u64 now_ns = monotonic_ns();
        const u64 due_ns = settle(ping, now_ns);
        const bool has_more = !plan->count || ping->sent < plan->count;

        fflush(ping->out);
        if (!has_more && !due_ns)
            break;
        if (has_more && now_ns >= next_ns) {
            next_ns = now_ns + plan->interval_us * NS_PER_US;
            if (!send_request(ping, error))
                return false;
            continue;
        }

        const u64 left = MIN(has_more ? next_ns : UINT64_MAX, due_ns ?: UINT64_MAX) - now_ns;

        if (ppoll(&(struct pollfd){ping->socket, POLLIN, 0}, 1,
                  &(struct timespec){left / NS_PER_SECOND, left % NS_PER_SECOND}, NULL) > 0)
            receive(ping);
    }
    return true;
}

static void print_statistics(const struct ping *ping)
{
    fprintf(ping->out, "\n--- %s ping statistics ---\n%u transmitted, %u received, ",
            ping->plan->record->pw.config.name, ping->sent, ping->received);
    if (ping->errors)
        fprintf(ping->out, "%u error%s, ", ping->errors, plural(ping->errors));
    fprintf(ping->out, "%.3g%% loss\n", 100.0 * (ping->sent - ping->received) / MAX(ping->sent, 1));
    if (ping->received)
        fprintf(ping->out, "rtt min/avg/max = %.3f/%.3f/%.3f ms\n", ping->least_ms,
                ping->sum_ms / ping->received, ping->most_ms);
}

bool ping_run(const struct ping_plan *plan, FILE *out, bool *answered, struct error *error)
{
    struct ping ping = {plan, out, .socket = -1};
    const bool done = check_pseudowire(&ping, error) && open_socket(&ping, error) &&
                      privileges_drop(plan->user, error) && make_request(&ping, error) &&
                      converse(&ping, error);

    if (done)
        print_statistics(&ping);
    if (ping.socket >= 0)
        close(ping.socket);
    *answered = ping.received;
    return done;
}
