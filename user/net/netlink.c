#include "net/netlink.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define REQUEST_SIZE  1024
#define ANSWER_SIZE   32768 /* the most that the kernel puts into one datagram of a dump */
#define DUMP_ATTEMPTS 8

struct netlink {
    struct mnl_socket *socket;
    u32 sequence;
    _Alignas(struct nlmsghdr) char request[REQUEST_SIZE];
    _Alignas(struct nlmsghdr) char answer[ANSWER_SIZE];
};

/* Strict checking makes the kernel filter a dump, which spares us a full Internet routing table. */
static bool prepare(struct mnl_socket *socket)
{
    int on = 1;

    return !mnl_socket_bind(socket, 0, MNL_SOCKET_AUTOPID) &&
           !mnl_socket_setsockopt(socket, NETLINK_GET_STRICT_CHK, &on, sizeof(on));
}

struct netlink *netlink_open(int protocol, struct error *error)
{
    struct netlink *netlink = calloc(1, sizeof(*netlink));

    if (netlink)
        netlink->socket = mnl_socket_open2(protocol, SOCK_CLOEXEC);
    if (netlink && netlink->socket && prepare(netlink->socket))
        return netlink;
    fail_errno(error, errno, "cannot open a netlink socket");
    netlink_close(netlink);
    return NULL;
}

void netlink_close(struct netlink *netlink)
{
    if (netlink && netlink->socket)
        mnl_socket_close(netlink->socket);
    free(netlink);
}

struct nlmsghdr *netlink_begin(struct netlink *netlink, u16 type, u16 flags, size_t header_size)
{
    memset(netlink->request, 0, sizeof(netlink->request));

    struct nlmsghdr *request = mnl_nlmsg_put_header(netlink->request);

    request->nlmsg_type = type;
    request->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
    mnl_nlmsg_put_extra_header(request, header_size);
    return request;
}

/* An acknowledgement and the end of a dump both open with an errno. */
static int outcome_of(const struct nlmsghdr *message)
{
    return mnl_nlmsg_get_payload_len(message) < sizeof(int)
               ? 0
               : *(const int *)mnl_nlmsg_get_payload(message);
}

/* mnl_cb_run() would leave the rest of an interrupted dump unread, which blocks the next one. */
static int read_answer(struct netlink *netlink, netlink_reader *each, void *data)
{
    bool interrupted = false;

    for (;;) {
        int size = mnl_socket_recvfrom(netlink->socket, netlink->answer, ANSWER_SIZE);

        if (size < 0 && errno != EINTR)
            return -errno;
        for (const struct nlmsghdr *message = (const void *)netlink->answer;
             size > 0 && mnl_nlmsg_ok(message, size); message = mnl_nlmsg_next(message, &size)) {
            if (message->nlmsg_seq != netlink->sequence)
                continue;
            interrupted |= (message->nlmsg_flags & NLM_F_DUMP_INTR) != 0;
            if (message->nlmsg_type == NLMSG_DONE || message->nlmsg_type == NLMSG_ERROR)
                return interrupted ? -EINTR : outcome_of(message);
            if (each)
                each(message, data);
        }
    }
}

int netlink_ask(struct netlink *netlink, netlink_reader *each, void *data)
{
    struct nlmsghdr *request = (void *)netlink->request;

    request->nlmsg_seq = ++netlink->sequence;
    if (mnl_socket_sendto(netlink->socket, request, request->nlmsg_len) < 0)
        return -errno;
    return read_answer(netlink, each, data);
}

static int keep_attribute(const struct nlattr *attribute, void *data)
{
    struct attributes *attributes = data;
    const u16 type = mnl_attr_get_type(attribute);

    if (type < NETLINK_ATTRIBUTE_TYPES)
        attributes->of[type] = attribute;
    return MNL_CB_OK;
}

struct attributes attributes_of_message(const struct nlmsghdr *message, size_t header_size)
{
    struct attributes attributes = {0};

    mnl_attr_parse(message, header_size, keep_attribute, &attributes);
    return attributes;
}

struct attributes attributes_of_nest(const struct nlattr *nest)
{
    struct attributes attributes = {0};

    if (nest)
        mnl_attr_parse_nested(nest, keep_attribute, &attributes);
    return attributes;
}

struct attributes attributes_of_octets(const void *first, size_t size)
{
    struct attributes attributes = {0};

    mnl_attr_parse_payload(first, size, keep_attribute, &attributes);
    return attributes;
}

u64 attribute_number(const struct nlattr *attribute)
{
    switch (attribute ? mnl_attr_get_payload_len(attribute) : 0) {
    case sizeof(u8):
        return mnl_attr_get_u8(attribute);
    case sizeof(u16):
        return mnl_attr_get_u16(attribute);
    case sizeof(u32):
        return mnl_attr_get_u32(attribute);
    case sizeof(u64):
        return mnl_attr_get_u64(attribute);
    default:
        return 0;
    }
}

void attribute_copy(const struct nlattr *attribute, void *to, size_t size)
{
    if (!attribute)
        return;

    const size_t available = mnl_attr_get_payload_len(attribute);

    memcpy(to, mnl_attr_get_payload(attribute), available < size ? available : size);
}

bool netlink_collect(struct netlink *netlink, netlink_reader *each, struct collection *collection,
                     const char *what, struct error *error)
{
    int outcome = -EINTR;

    *collection = (struct collection){0};
    for (int attempt = 0; attempt < DUMP_ATTEMPTS && outcome == -EINTR; attempt++) {
        collection->count = 0;
        outcome = netlink_ask(netlink, each, collection);
    }
    if (!outcome && !collection->short_of_memory)
        return true;
    free(collection->items);
    *collection = (struct collection){0};
    return fail_errno(error, outcome ? outcome : ENOMEM, "cannot list %s", what);
}
