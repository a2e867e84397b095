#include "capture/reader.h"

#include <errno.h>
#include <pcap/pcap.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "base/text.h"
#include "capture/progress.h"
#include "wire/bytes.h"

#define PCAP_NANOSECOND_MAGIC 0xa1b23c4d

struct reader {
    struct printable name;
    FILE *file;
    pcap_t *pcap; /* one of these two; libpcap owns the file once it has it */
    struct pcapng *pcapng;
    bool precise;
    u64 frames;
    u32 last_link_type;
    bool any_readable; /* a frame has had a link type that we know */
    u64 clock_ns;
    struct progress progress;
    /* The first frame is read at once, since only then is a pcapng file known to be sound. */
    bool has_first;
    struct frame first;
};

/* The tool that unpacks a file which starts like this, if there is one. */
static const char *unpacker(u32 magic)
{
    if (magic >> 16 == 0x1f8b)
        return "zcat";
    if (magic == 0x28b52ffd)
        return "zstdcat";
    return magic == 0xfd377a58 ? "xzcat" : NULL;
}

static bool peek_magic(struct reader *reader, u32 *magic, struct error *error)
{
    u8 start[sizeof(*magic)] = {0};
    size_t size = fread(start, 1, sizeof(start), reader->file);

    *magic = get32(start);
    if (ferror(reader->file))
        return fail_errno(error, errno, "cannot read %s", reader->name.text);
    if (!size)
        return fail(error, "%s: is empty; expected a pcap or pcapng capture", reader->name.text);
    if (unpacker(*magic))
        return fail(error, "%s: is compressed; pipe it through %s, and give - as its name",
                    reader->name.text, unpacker(*magic));
    /* glibc takes back any number of octets, even from a pipe. */
    while (size)
        ungetc(start[--size], reader->file);
    return true;
}

static bool open_pcap(struct reader *reader, u32 magic, struct error *error)
{
    char why[PCAP_ERRBUF_SIZE];

    reader->precise =
        magic == PCAP_NANOSECOND_MAGIC || __builtin_bswap32(magic) == PCAP_NANOSECOND_MAGIC;
    reader->pcap =
        pcap_fopen_offline_with_tstamp_precision(reader->file, PCAP_TSTAMP_PRECISION_NANO, why);
    if (!reader->pcap)
        return fail(error, "%s: not a pcap or pcapng capture: %s", reader->name.text, why);
    return true;
}

static enum read_result next_from_pcap(pcap_t *pcap, struct frame *frame, struct error *why)
{
    struct pcap_pkthdr *header;
    const u8 *data;
    const int result = pcap_next_ex(pcap, &header, &data);

    if (result == PCAP_ERROR_BREAK)
        return READ_END;
    if (result != 1) {
        fail(why, "%s", pcap_geterr(pcap));
        return READ_FAILED;
    }
    *frame = (struct frame){
        .data = data,
        .size = header->caplen,
        .missing = MAX(header->len, header->caplen) - header->caplen,
        .link_type = pcap_datalink(pcap),
        .time_ns = (u32)header->ts.tv_sec * NS_PER_SECOND + (u32)header->ts.tv_usec,
    };
    return READ_FRAME;
}

static bool check_link_type(const struct reader *reader, u32 link_type, struct error *error)
{
    return link_type_is_known(link_type) ||
           fail(error,
                "%s: cannot read link type %u (%s); expected Ethernet, Linux cooked, raw IP or "
                "BSD loopback",
                reader->name.text, link_type, pcap_datalink_val_to_description_or_dlt(link_type));
}

static bool start(struct reader *reader, struct error *error)
{
    u32 magic;

    if (!peek_magic(reader, &magic, error))
        return false;
    reader->progress = progress_start(reader->file);
    if (magic != PCAPNG_SECTION)
        return open_pcap(reader, magic, error) &&
               check_link_type(reader, pcap_datalink(reader->pcap), error);
    reader->pcapng = pcapng_new(reader->file);
    if (!reader->pcapng)
        return fail_errno(error, ENOMEM, "%s", reader->name.text);

    const enum read_result result = reader_next(reader, &reader->first, error);

    reader->has_first = result == READ_FRAME;
    reader->precise = pcapng_is_precise(reader->pcapng);
    return result != READ_FAILED;
}

struct reader *reader_adopt(FILE *file, const char *name, struct error *error)
{
    struct reader *const reader = calloc(1, sizeof(*reader));

    if (!reader) {
        fail_errno(error, ENOMEM, "%s", printable(name).text);
        fclose(file);
        return NULL;
    }
    reader->name = printable(name);
    reader->file = file;
    if (start(reader, error))
        return reader;
    reader_close(reader);
    return NULL;
}

struct reader *reader_open(const char *path, struct error *error)
{
    if (strcmp(path, "-") == 0)
        return reader_adopt(stdin, "standard input", error);

    FILE *const file = fopen(path, "rbe");

    if (!file) {
        fail_errno(error, errno, "cannot read %s", printable(path).text);
        return NULL;
    }
    return reader_adopt(file, path, error);
}

void reader_close(struct reader *reader)
{
    if (!reader)
        return;
    progress_clear(&reader->progress);
    pcapng_free(reader->pcapng);
    if (reader->pcap)
        pcap_close(reader->pcap);
    else
        fclose(reader->file);
    free(reader);
}

enum read_result reader_next(struct reader *reader, struct frame *frame, struct error *error)
{
    struct error why;

    if (reader->has_first) {
        reader->has_first = false;
        *frame = reader->first;
        return READ_FRAME;
    }

    const enum read_result result = reader->pcap ? next_from_pcap(reader->pcap, frame, &why)
                                                 : pcapng_next(reader->pcapng, frame, &why);

    reader->frames += result != READ_END;
    if (result == READ_FRAME) {
        reader->clock_ns = MAX(reader->clock_ns, frame->time_ns);
        reader->last_link_type = frame->link_type;
        reader->any_readable = reader->any_readable || link_type_is_known(frame->link_type);
        progress_update(&reader->progress, reader->frames);
    } else if (result == READ_FAILED) {
        reader_blame(reader, &why, error);
    } else if (reader->frames && !reader->any_readable) {
        /* A pcapng file may hold strange interfaces among others, but not only those. */
        check_link_type(reader, reader->last_link_type, error);
        return READ_FAILED;
    }
    return result;
}

bool reader_blame(const struct reader *reader, const struct error *why, struct error *error)
{
    return fail(error, "%s: packet %llu: %s", reader->name.text, reader->frames, why->text);
}

u64 reader_clock(const struct reader *reader)
{
    return reader->clock_ns;
}

bool reader_is_precise(const struct reader *reader)
{
    return reader->precise;
}

int reader_descriptor(const struct reader *reader)
{
    return fileno(reader->file);
}
