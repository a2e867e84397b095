#include "capture/writer.h"

#include <errno.h>
#include <pcap/pcap.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/clock.h"
#include "base/text.h"

/* The longest frame that libpcap and Wireshark read. */
#define SNAPSHOT_LENGTH 262144

struct writer {
    struct printable name;
    pcap_dumper_t *dumper;
    u32 ns_per_tick;
    bool live; /* between two pipes, a frame must not wait in a buffer */
    u8 frame[SNAPSHOT_LENGTH];
};

/* libpcap closes what it is given, and standard output is not ours to close. */
static FILE *copy_of_stdout(void)
{
    const int copy = dup(STDOUT_FILENO);

    return copy < 0 ? NULL : fdopen(copy, "wb");
}

static FILE *create(const char *path, const struct stat *source, struct writer *writer,
                    struct error *error)
{
    const bool standard = strcmp(path, "-") == 0;
    struct stat target;
    const bool exists = (standard ? fstat(STDOUT_FILENO, &target) : stat(path, &target)) == 0;

    writer->name = printable(standard ? "standard output" : path);
    writer->live = exists && S_ISFIFO(target.st_mode) && S_ISFIFO(source->st_mode);
    if (exists && S_ISREG(target.st_mode) && target.st_dev == source->st_dev &&
        target.st_ino == source->st_ino) {
        fail(error, "%s: is the input too, and would be destroyed", writer->name.text);
        return NULL;
    }
    if (standard && isatty(STDOUT_FILENO)) {
        fail(error, "will not write a capture to a terminal; name a file, or use a pipe");
        return NULL;
    }

    FILE *const file = standard ? copy_of_stdout() : fopen(path, "wbe");

    if (!file)
        fail_errno(error, errno, "cannot write %s", writer->name.text);
    return file;
}

static bool start(struct writer *writer, const char *path, const struct reader *source,
                  u32 link_type, struct error *error)
{
    const bool precise = reader_is_precise(source);
    struct stat status = {0};

    fstat(reader_descriptor(source), &status);

    FILE *const file = create(path, &status, writer, error);

    if (!file)
        return false;

    pcap_t *const format = pcap_open_dead_with_tstamp_precision(
        (int)link_type, SNAPSHOT_LENGTH,
        precise ? PCAP_TSTAMP_PRECISION_NANO : PCAP_TSTAMP_PRECISION_MICRO);

    if (!format) {
        fclose(file);
        return fail_errno(error, ENOMEM, "%s", writer->name.text);
    }
    /* NOLINTBEGIN(clang-analyzer-unix.Stream): libpcap takes the file, even if it fails. */
    writer->dumper = pcap_dump_fopen(format, file);
    if (!writer->dumper)
        fail(error, "%s: %s", writer->name.text, pcap_geterr(format));
    /* NOLINTEND(clang-analyzer-unix.Stream) */
    pcap_close(format);
    writer->ns_per_tick = precise ? 1 : 1000;
    return writer->dumper;
}

struct writer *writer_open(const char *path, const struct reader *source, u32 link_type,
                           struct error *error)
{
    struct writer *const writer = calloc(1, sizeof(*writer));

    if (!writer)
        fail_errno(error, ENOMEM, "%s", printable(path).text);
    else if (start(writer, path, source, link_type, error))
        return writer;
    free(writer);
    return NULL;
}

static bool check(struct writer *writer, bool flush, struct error *error)
{
    if (flush)
        pcap_dump_flush(writer->dumper);
    return !ferror(pcap_dump_file(writer->dumper)) ||
           fail_errno(error, errno, "cannot write %s", writer->name.text);
}

bool writer_close(struct writer *writer, struct error *error)
{
    const bool written = check(writer, true, error);

    pcap_dump_close(writer->dumper);
    free(writer);
    return written;
}

bool writer_put(struct writer *writer, u64 time_ns, struct octets header,
                const struct network_packet *packet, u32 least_size, struct error *error)
{
    const u32 data_at = header.size;
    const u32 kept = MIN(packet->size, SNAPSHOT_LENGTH - data_at);
    const bool whole = !packet_is_ip(packet) || packet_ip_fault(packet) == REASON_NONE;
    const u32 size = whole ? MAX(data_at + kept, least_size) : data_at + kept;
    const u64 wire_size = (u64)data_at + packet->size + packet->missing;
    const struct pcap_pkthdr record = {
        .ts = {time_ns / NS_PER_SECOND, time_ns % NS_PER_SECOND / writer->ns_per_tick},
        .caplen = size,
        .len = MIN(MAX(wire_size, size), UINT32_MAX),
    };

    memcpy(writer->frame, header.data, header.size);
    memcpy(writer->frame + data_at, packet->data, kept);
    memset(writer->frame + data_at + kept, 0, size - data_at - kept);
    pcap_dump((u8 *)writer->dumper, &record, writer->frame);
    return check(writer, writer->live, error);
}
