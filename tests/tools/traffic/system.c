#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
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

#include "tools/traffic/traffic.h"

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

void set_option(int fd, int level, int name, int value)
{
    must(setsockopt(fd, level, name, &value, sizeof(value)), "setsockopt");
}

void enlarge_receive_buffer(int socket)
{
    set_option(socket, SOL_SOCKET, SO_RCVBUFFORCE, 256 << 20);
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

void move_to_cpu(int cpu)
{
    cpu_set_t cpus;

    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    must(sched_setaffinity(0, sizeof(cpus), &cpus), "moving to another CPU");
}

pthread_t start_thread(void *(*run)(void *), void *argument, int cpu)
{
    pthread_attr_t attributes;
    pthread_t thread;
    cpu_set_t cpus;

    CPU_ZERO(&cpus);
    CPU_SET(cpu, &cpus);
    pthread_attr_init(&attributes);
    pthread_attr_setaffinity_np(&attributes, sizeof(cpus), &cpus);
    errno = pthread_create(&thread, &attributes, run, argument);
    if (errno)
        err(1, "starting a thread on CPU %d", cpu);
    pthread_attr_destroy(&attributes);
    return thread;
}
