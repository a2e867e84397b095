#include "slowpath/process/map_post.h"

#include <string.h>
#include <sys/socket.h>

union rights {
    struct cmsghdr header;
    u8 space[CMSG_SPACE(MAP_COUNT * sizeof(int))];
};

bool descriptors_send(int socket, const int *fds, size_t count)
{
    union rights rights = {.space = {0}};
    const struct msghdr message = {.msg_control = &rights,
                                   .msg_controllen = CMSG_SPACE(count * sizeof(int))};

    rights.header = (struct cmsghdr){CMSG_LEN(count * sizeof(int)), SOL_SOCKET, SCM_RIGHTS};
    memcpy(rights.space + CMSG_LEN(0), fds, count * sizeof(int));
    return sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL) == 0;
}

bool descriptors_receive(int socket, int *fds, size_t count)
{
    union rights rights = {.space = {0}};
    struct msghdr message = {.msg_control = &rights, .msg_controllen = sizeof(rights)};

    if (recvmsg(socket, &message, MSG_DONTWAIT) < 0 ||
        rights.header.cmsg_len != CMSG_LEN(count * sizeof(int)))
        return false;
    memcpy(fds, rights.space + CMSG_LEN(0), count * sizeof(int));
    return true;
}

bool maps_send(int socket, const struct maps *maps)
{
    int fds[MAP_COUNT];

    for (size_t i = 0; i < MAP_COUNT; i++)
        fds[i] = maps->of[i].fd;
    return descriptors_send(socket, fds, MAP_COUNT);
}

bool maps_receive(int socket, struct maps *maps)
{
    int fds[MAP_COUNT];

    *maps = maps_none();
    if (!descriptors_receive(socket, fds, MAP_COUNT))
        return false;
    for (size_t i = 0; i < MAP_COUNT; i++)
        maps_offer(maps, fds[i]);
    return maps_usable(maps);
}
