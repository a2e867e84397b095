#include "net/line.h"

#include <asm/termbits.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if_arp.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "wire/bytes.h"

/* A DS3's cells for some tens of milliseconds, at what the kernel charges for each. */
#define SOCKET_BUFFER (4 << 20)

union socket_name {
    struct sockaddr any;
    struct sockaddr_in ipv4;
    struct sockaddr_in6 ipv6;
};

static union socket_name name_of(const struct socket_address *end)
{
    union socket_name name = {
        .ipv6 = {end->address.version == 4 ? AF_INET : AF_INET6, .sin6_port = NET16(end->port)}};

    memcpy(end->address.version == 4 ? (void *)&name.ipv4.sin_addr : &name.ipv6.sin6_addr,
           end->address.octets, address_size(&end->address));
    return name;
}

static int open_socket(int family, int type)
{
    const int fd = socket(family, type | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);

    if (fd >= 0)
        setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){SOCKET_BUFFER}, sizeof(int));
    return fd;
}

/* Connected, it hears only `remote`. */
static bool open_udp(const struct line_config *config, int *fd, struct error *error)
{
    const union socket_name local = name_of(&config->local);
    const union socket_name remote = name_of(&config->remote);

    *fd = open_socket(local.any.sa_family, SOCK_DGRAM);
    if (*fd < 0 || bind(*fd, &local.any, sizeof(local)))
        return fail_errno(error, errno, "cannot take port %u of %s", config->local.port,
                          address_text(&config->local.address).text);
    return !connect(*fd, &remote.any, sizeof(remote)) ||
           fail_errno(error, errno, "cannot reach %s", address_text(&config->remote.address).text);
}

/* Eight bits and no parity, with nothing translated. The modem lines are left as they were set. */
static bool open_tty(const struct line_config *config, int *fd, struct error *error)
{
    struct termios2 modes;

    *fd = open(config->device, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (*fd < 0 || ioctl(*fd, TCGETS2, &modes))
        return fail_errno(error, errno, "cannot open %s", config->device);
    modes.c_iflag = modes.c_oflag = modes.c_lflag = 0;
    modes.c_cflag = (modes.c_cflag & ~(CSIZE | PARENB)) | CS8 | CREAD;
    modes.c_cc[VMIN] = 1;
    modes.c_cc[VTIME] = 0;
    if (config->speed) {
        modes.c_cflag = (modes.c_cflag & ~(CBAUD | CIBAUD)) | BOTHER;
        modes.c_ispeed = modes.c_ospeed = config->speed;
    }
    return !ioctl(*fd, TCSETS2, &modes) ||
           fail_errno(error, errno, "cannot set up %s", config->device);
}

static bool ask_interface(int fd, const char *name, unsigned long question, struct ifreq *answer)
{
    snprintf(answer->ifr_name, sizeof(answer->ifr_name), "%.15s", name);
    return strlen(name) < IF_NAMESIZE && !ioctl(fd, question, answer);
}

static bool is_running(int fd, const char *name)
{
    struct ifreq answer;

    return ask_interface(fd, name, SIOCGIFFLAGS, &answer) && answer.ifr_flags & IFF_RUNNING;
}

static bool open_interface(const struct line_config *config, int *fd, struct error *error)
{
    const struct sockaddr_ll device = {AF_PACKET, NET16(ETH_P_ALL),
                                       .sll_ifindex = (int)if_nametoindex(config->device)};
    struct ifreq answer;

    *fd = open_socket(AF_PACKET, SOCK_RAW);
    if (*fd < 0)
        return fail_errno(error, errno, "cannot open a packet socket");
    if (!device.sll_ifindex || !ask_interface(*fd, config->device, SIOCGIFHWADDR, &answer))
        return fail(error, "there is no interface named %s", config->device);
    if (answer.ifr_hwaddr.sa_family == ARPHRD_ETHER ||
        answer.ifr_hwaddr.sa_family == ARPHRD_LOOPBACK)
        return fail(error, "%s is not an HDLC device", config->device);
    if (!is_running(*fd, config->device))
        return fail(error, "%s is down", config->device);
    return (!setsockopt(*fd, SOL_PACKET, PACKET_IGNORE_OUTGOING, &(int){1}, sizeof(int)) &&
            !bind(*fd, (const struct sockaddr *)&device, sizeof(device))) ||
           fail_errno(error, errno, "cannot listen on %s", config->device);
}

int net_line_open(const struct line_config *config, struct error *error)
{
    static bool (*const openers[])(const struct line_config *, int *, struct error *) = {
        [LINK_UDP] = open_udp, [LINK_TTY] = open_tty, [LINK_INTERFACE] = open_interface};
    int fd = -1;

    if (openers[config->link](config, &fd, error))
        return fd;
    if (fd >= 0)
        close(fd);
    return -1;
}

bool net_line_is_alive(const struct line_config *config, int fd)
{
    struct sockaddr_ll bound = {0};
    struct pollfd state = {.fd = fd};

    if (config->link == LINK_TTY)
        return poll(&state, 1, 0) <= 0;
    return config->link == LINK_UDP ||
           (!getsockname(fd, (struct sockaddr *)&bound, &(socklen_t){sizeof(bound)}) &&
            bound.sll_ifindex == (int)if_nametoindex(config->device) &&
            is_running(fd, config->device));
}
