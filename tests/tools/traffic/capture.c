/*
 * `traffic capture`. Unlike tcpdump, it writes out all that the kernel still holds when it is told
 * to stop, and fails if it missed a frame. The file appears once the capture is running.
 */
#include <err.h>
#include <pcap/pcap.h>
#include <poll.h>

#include "tools/traffic/traffic.h"

enum {
    SNAP_LENGTH = 1600,
    BUFFER_SIZE = 16 << 20,
    MAX_FRAMES = 1000000
};

static pcap_t *open_device(const char *device)
{
    char reason[PCAP_ERRBUF_SIZE];
    pcap_t *pcap = pcap_create(device, reason);

    if (!pcap)
        errx(1, "%s", reason);
    pcap_set_snaplen(pcap, SNAP_LENGTH);
    pcap_set_buffer_size(pcap, BUFFER_SIZE);
    pcap_set_immediate_mode(pcap, 1);
    if (pcap_activate(pcap) < 0)
        errx(1, "%s: %s", device, pcap_geterr(pcap));
    if (pcap_setnonblock(pcap, 1, reason) < 0)
        errx(1, "%s", reason);
    return pcap;
}

static void copy_until_stopped(pcap_t *pcap, pcap_dumper_t *file, int signals)
{
    struct pollfd events[] = {{signals, POLLIN, 0}, {pcap_get_selectable_fd(pcap), POLLIN, 0}};

    for (int total = 0; !events[0].revents;) {
        must(poll(events, ARRAY_SIZE(events), -1), "poll");

        const int count = pcap_dispatch(pcap, -1, pcap_dump, (u_char *)file);

        if (count < 0)
            errx(1, "%s", pcap_geterr(pcap));
        total += count;
        if (total > MAX_FRAMES)
            errx(1, "more than %d frames", MAX_FRAMES);
        must(pcap_dump_flush(file), "writing the capture");
    }
}

int capture_command(int argc, char **argv)
{
    if (argc != 4)
        errx(2, "capture needs a namespace, a device and a file");
    enter_namespace(argv[1]);

    const int signals = stop_signals();
    pcap_t *pcap = open_device(argv[2]);
    pcap_dumper_t *file = pcap_dump_open(pcap, argv[3]);
    struct pcap_stat counts;

    if (!file)
        errx(1, "%s", pcap_geterr(pcap));
    must(pcap_dump_flush(file), argv[3]);
    copy_until_stopped(pcap, file, signals);
    if (pcap_stats(pcap, &counts) < 0 || counts.ps_drop)
        errx(1, "the capture on %s missed frames", argv[2]);
    pcap_dump_close(file);
    pcap_close(pcap);
    return 0;
}
