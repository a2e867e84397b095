#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/signalfd.h>
#include <time.h>
#include <unistd.h>

#include "traffic/traffic.h"

long must(long result, const char *what)
{
    if (result < 0)
        err(1, "%s", what);
    return result;
}

void enter_namespace(const char *name)
{
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "/run/netns/%s", name);

    const int file = must(open(path, O_RDONLY), path);

    must(setns(file, CLONE_NEWNET), path);
    close(file);
}

int packet_socket(const char *device, int type, u16 protocol)
{
    const int fd = must(socket(AF_PACKET, type, 0), "packet socket");
    const struct sockaddr_ll address = {
        .sll_family = AF_PACKET,
        .sll_protocol = htons(protocol),
        .sll_ifindex = if_nametoindex(device),
    };

    if (!address.sll_ifindex)
        err(1, "%s", device);
    must(bind(fd, (const struct sockaddr *)&address, sizeof(address)), device);
    return fd;
}

void enlarge_receive_buffer(int socket)
{
    const int size = 256 << 20;

    must(setsockopt(socket, SOL_SOCKET, SO_RCVBUFFORCE, &size, sizeof(size)), "receive buffer");
}

int stop_signals(void)
{
    sigset_t signals;

    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    must(sigprocmask(SIG_BLOCK, &signals, NULL), "sigprocmask");
    return must(signalfd(-1, &signals, SFD_NONBLOCK), "signalfd");
}

u64 now_ns(void)
{
    struct timespec now;

    clock_gettime(CLOCK_REALTIME, &now);
    return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

void *allocate(size_t count, size_t size)
{
    void *memory = calloc(count, size);

    if (!memory)
        err(1, "calloc");
    return memory;
}
