#include "slowpath/process/map_post.h"

#include <string.h>
#include <sys/socket.h>

#define FDS_SIZE (MAP_COUNT * sizeof(int))

union rights {
    struct cmsghdr header;
    u8 space[CMSG_SPACE(FDS_SIZE)];
};

bool maps_send(int socket, const struct maps *maps)
{
    union rights rights = {.space = {0}};
    const struct msghdr message = {.msg_control = &rights, .msg_controllen = sizeof(rights)};

    rights.header.cmsg_len = CMSG_LEN(FDS_SIZE);
    rights.header.cmsg_level = SOL_SOCKET;
    rights.header.cmsg_type = SCM_RIGHTS;
    for (size_t i = 0; i < MAP_COUNT; i++)
        memcpy(rights.space + CMSG_LEN(i * sizeof(int)), &maps->of[i].fd, sizeof(int));
    return sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL) == 0;
}

bool maps_receive(int socket, struct maps *maps)
{
    union rights rights = {.space = {0}};
    struct msghdr message = {.msg_control = &rights, .msg_controllen = sizeof(rights)};

    *maps = maps_none();
    if (recvmsg(socket, &message, MSG_DONTWAIT) < 0 || rights.header.cmsg_len != CMSG_LEN(FDS_SIZE))
        return false;
    for (size_t i = 0; i < MAP_COUNT; i++) {
        int fd;

        memcpy(&fd, rights.space + CMSG_LEN(i * sizeof(int)), sizeof(fd));
        maps_offer(maps, fd);
    }
    return maps_usable(maps);
}
