#include "slowpath/lines/lines.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/param.h>
#include <unistd.h>

#include "base/hash.h"
#include "slowpath/dispatch.h"

/* How often LMI's timers and the backlogs of ttys are seen to. */
#define CHORES_NS (10 * NS_PER_MS)

#define MOST_EVENTS 16

bool lines_open(struct lines *lines, const struct maps *maps, struct error *error)
{
    lines->maps = maps;
    lines->epoll_fd = epoll_create1(EPOLL_CLOEXEC);
    lines->input = calloc(1, sizeof(*lines->input));
    return (lines->epoll_fd >= 0 && lines->input) ||
           fail_errno(error, errno, "cannot watch the lines");
}

/* The agent holds the same open file, so closing ours would not end the watch. */
static void close_descriptor(const struct lines *lines, struct line *line)
{
    if (line->fd >= 0) {
        epoll_ctl(lines->epoll_fd, EPOLL_CTL_DEL, line->fd, NULL);
        close(line->fd);
    }
    line->fd = -1;
}

void lines_close(struct lines *lines)
{
    for (u32 i = 0; i < lines->count; i++) {
        if (!lines->of[i])
            continue;
        close_descriptor(lines, lines->of[i]);
        free(lines->of[i]->channels);
        free(lines->of[i]);
    }
    if (lines->maps && lines->epoll_fd >= 0)
        close(lines->epoll_fd);
    free(lines->input);
}

void lines_move(struct lines *lines, const struct maps *maps)
{
    lines->maps = maps;
    for (u32 i = 0; i < lines->count; i++)
        if (lines->of[i])
            lines->of[i]->record = maps_line(maps, i);
}

static struct line *provide_line(struct lines *lines, u32 index)
{
    if (lines->of[index])
        return lines->of[index];

    struct line *const line = calloc(1, sizeof(*line));

    if (!line)
        return NULL;
    line->fd = -1;
    line->record = maps_line(lines->maps, index);
    pthread_mutex_init(&line->lock, NULL);
    lines->count = MAX(lines->count, index + 1);
    return lines->of[index] = line;
}

bool lines_adopt(struct lines *lines, u32 index, u32 opening, int fd, struct error *error)
{
    struct line *const line = provide_line(lines, index % MAX_LINES);

    if (!line)
        return fail_errno(error, ENOMEM, "cannot take a line");
    close_descriptor(lines, line);
    line->fd = fd;
    line->opening = opening;
    line->backlog_size = line->decoder.size = 0;
    lines->digest = 0;
    return fd < 0 ||
           !epoll_ctl(lines->epoll_fd, EPOLL_CTL_ADD, fd,
                      &(struct epoll_event){EPOLLIN, {.ptr = line}}) ||
           fail_errno(error, errno, "cannot watch a line");
}

u64 lines_digest(const struct pw_record *records, u32 count)
{
    u64 digest = HASH_START;

    for (const struct pw_record *record = records; record < records + count; record++) {
        const struct pw_config *const config = &record->pw.config;

        if (*config->line.name) {
            const u32 facts[] = {record->slot, config->kind, line_key_of(config)};

            digest = hash_octets(hash_octets(digest, facts, sizeof(facts)), &config->line,
                                 sizeof(config->line));
        }
    }
    return digest;
}

static int by_key(const void *one, const void *other)
{
    const u32 a = ((const struct line_channel *)one)->key,
              b = ((const struct line_channel *)other)->key;

    return (a > b) - (a < b);
}

static bool add_channel(struct lines *lines, struct line *line, const struct pw_record *record)
{
    const struct pw_config *const config = &record->pw.config;
    const struct line_kind *const kind = pw_type_of(config->kind)->line;
    struct line_channel *const channels =
        reallocarray(line->channels, line->channel_count + 1, sizeof(*channels));

    if (!channels)
        return false;
    /* NOLINTNEXTLINE(bugprone-suspicious-memory-comparison): the parser starts from zeros */
    if (line->kind != kind || memcmp(&line->config, &config->line, sizeof(line->config)) != 0)
        lmi_start(&line->lmi, &config->line, monotonic_ms());
    memcpy(&line->config, &config->line, sizeof(line->config));
    line->kind = kind;
    line->channels = channels;
    channels[line->channel_count++] = (struct line_channel){line_key_of(config), record->slot};
    lines->of_slot[record->slot % MAX_SLOTS] = line;
    return true;
}

bool lines_assign(struct lines *lines, const struct pw_record *records, u32 count,
                  struct error *error)
{
    memset((void *)lines->of_slot, 0, sizeof(lines->of_slot));
    for (u32 index = 0; index < MAX_LINES; index++) {
        const char *const name = maps_line(lines->maps, index)->name;

        if (!*name && !lines->of[index])
            continue;

        struct line *const line = provide_line(lines, index);

        if (!line)
            return fail_errno(error, ENOMEM, "cannot take a line");
        line->channel_count = 0;
        for (u32 i = 0; *name && i < count; i++)
            if (!strncmp(records[i].pw.config.line.name, name, IF_NAMESIZE) &&
                !add_channel(lines, line, &records[i]))
                return fail_errno(error, ENOMEM, "cannot take a line");
        if (line->channel_count)
            qsort(line->channels, line->channel_count, sizeof(*line->channels), by_key);
    }
    lines->digest = lines_digest(records, count);
    return true;
}

static enum reason find_slot(const struct line *line, u32 key, u32 *slot)
{
    for (;; key = line->kind->wider_key ? line->kind->wider_key(key) : WHOLE_LINE) {
        const struct line_channel *const found =
            bsearch(&(struct line_channel){.key = key}, line->channels, line->channel_count,
                    sizeof(*found), by_key);

        if (found) {
            *slot = found->slot;
            return REASON_NONE;
        }
        if (key == WHOLE_LINE)
            return REASON_UNKNOWN_CHANNEL;
    }
}

static bool speaks_lmi(const struct line *line)
{
    return line->channel_count && line->kind->has_lmi && line->config.lmi != LMI_NONE;
}

/* A PVC is active while its pseudowire is up, as far as the far end and the path go. */
static enum reason answer_lmi(const struct lines *lines, struct line *line, struct octets frame)
{
    const u64 now_ms = maps_clock_ms(lines->maps);
    u8 pvcs[LMI_MOST_PVCS] = {0};
    u8 answer[LMI_MOST_SIZE];
    size_t size;

    for (const struct line_channel *each = line->channels;
         each < line->channels + line->channel_count; each++)
        pvcs[each->key % LMI_MOST_PVCS] =
            PVC_LISTED | (path_works(lines->maps, each->slot, now_ms) ? PVC_ACTIVE : 0);
    lmi_set_pvcs(&line->lmi, pvcs);

    const enum reason reason = lmi_receive(&line->lmi, frame, monotonic_ms(), answer, &size);

    if (size)
        line_send(line, (struct octets){answer, size}, 0);
    return reason;
}

static enum reason sort_frame(const struct lines *lines, struct line *line,
                              struct line_frame *frame)
{
    u32 key = WHOLE_LINE;
    const enum reason reason =
        line->kind->classify ? line->kind->classify(frame->octets, &key) : REASON_NONE;

    if (!reason && speaks_lmi(line) && (key == LMI_DLCI || key == LMI_CISCO_DLCI))
        return answer_lmi(lines, line, frame->octets);
    return reason ?: find_slot(line, key, &frame->slot);
}

/* `hcpw capture` shows a frame that has no pseudowire under the line's first. */
static u32 serve_line(const struct lines *lines, struct line *line, struct dispatcher *dispatcher)
{
    struct line_input *const input = lines->input;

    if (!line_receive(line, input)) {
        epoll_ctl(lines->epoll_fd, EPOLL_CTL_DEL, line->fd, NULL);
        PUBLISH(line->record->broken, line->opening);
    }
    if (!line->channel_count)
        return 0;
    line->record->frames[TOWARDS_CORE] += input->count;
    for (struct line_frame *frame = input->frames; frame < input->frames + input->count; frame++) {
        frame->slot = line->channels[0].slot;
        frame->reason = frame->reason ?: sort_frame(lines, line, frame);
        line->record->reasons[frame->reason] += frame->reason != REASON_NONE;
    }
    dispatch_line_frames(dispatcher, input->frames, input->count);
    return input->count;
}

static void run_lmi(const struct lines *lines, struct line *line)
{
    u8 enquiry[LMI_MOST_SIZE];
    size_t size = 0;

    if (speaks_lmi(line))
        lmi_tick(&line->lmi, monotonic_ms(), enquiry, &size);
    if (size)
        line_send(line, (struct octets){enquiry, size}, 0);
    line->record->lmi_form = line->lmi.form;
    line->record->lmi_is_up = line->lmi.is_up;
    for (const struct line_channel *each = line->channels;
         each < line->channels + line->channel_count; each++)
        if (each->slot < maps_slot_count(lines->maps))
            map_entry_update(&maps_pseudowire(lines->maps, each->slot)->circuit_fault,
                             &(u8){lmi_fault(&line->lmi, each->key)}, sizeof(u8));
}

/* Returns whether any line has such work at all. */
static bool do_chores(const struct lines *lines)
{
    bool has_work = false;

    for (u32 i = 0; i < lines->count; i++) {
        struct line *const line = lines->of[i];

        if (!line || !line->channel_count ||
            (!line->kind->has_lmi && line->config.link != LINK_TTY))
            continue;
        has_work = true;
        if (line->kind->has_lmi)
            run_lmi(lines, line);
        if (line->fd >= 0)
            line_flush(line);
    }
    return has_work;
}

u32 lines_serve(struct lines *lines, struct dispatcher *dispatcher, u64 *next_ns)
{
    struct epoll_event events[MOST_EVENTS];
    u32 frames = 0;

    *next_ns = 0;
    if (!lines->count)
        return 0;
    for (int i = epoll_wait(lines->epoll_fd, events, MOST_EVENTS, 0); i-- > 0;)
        frames += serve_line(lines, events[i].data.ptr, dispatcher);

    const u64 now_ns = monotonic_ns();

    if (now_ns >= lines->chores_ns)
        lines->chores_ns = do_chores(lines) ? now_ns + CHORES_NS : 0;
    *next_ns = lines->chores_ns;
    return frames;
}
