#include "process/sockets.h"

#include <errno.h>
#include <netinet/ip.h>
#include <unistd.h>

#define BACKLOG 128

static int discard(int fd)
{
    const int cause = errno;

    close(fd);
    errno = cause;
    return -1;
}

int socket_bound(int type, const struct address *address, u16 port)
{
    const int fd = socket(address_family(address), type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    struct sockaddr_storage local;
    const socklen_t size = address_to_socket(address, port, &local);
    const int on = 1;

    if (fd < 0)
        return -1;
    /* FRR's ldpd holds UDP port 646 of the wildcard address, and allows us ours in the same way. */
    if (setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) != 0 ||
        setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &on, sizeof(on)) != 0 ||
        bind(fd, (const struct sockaddr *)&local, size) != 0)
        return discard(fd);
    return fd;
}

int socket_listening(const struct address *address, u16 port)
{
    const int fd = socket_bound(SOCK_STREAM, address, port);

    return fd < 0 || listen(fd, BACKLOG) == 0 ? fd : discard(fd);
}

void socket_mark_control(int fd)
{
    const int tos = IPTOS_CLASS_CS6;

    setsockopt(fd, IPPROTO_IP, IP_TOS, &tos, sizeof(tos));
}
