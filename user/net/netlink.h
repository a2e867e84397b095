/*
 * A blocking netlink conversation with the kernel, over libmnl. The other files of this folder each
 * speak about one kind of object through it. The caller owns the handle; nothing is cached.
 */
#pragma once

#include <libmnl/libmnl.h>

#include "base.h"
#include "base/collection.h"
#include "base/error.h"

struct netlink;

/* The functions of this folder take a handle whose `protocol` is NETLINK_ROUTE. */
struct netlink *netlink_open(int protocol, struct error *error);
void netlink_close(struct netlink *netlink);

/* Starts a request in the handle's buffer. Its payload opens with `header_size` zeros. */
struct nlmsghdr *netlink_begin(struct netlink *netlink, u16 type, u16 flags, size_t header_size);

/*
 * Sends the request, and gives each message of the answer to `each`, which may be NULL and must not
 * use this handle. Returns 0 or a negative errno.
 */
typedef void netlink_reader(const struct nlmsghdr *message, void *data);
int netlink_ask(struct netlink *netlink, netlink_reader *each, void *data);

/* The attributes of a message or of a nest, by type; NULL where there is none. */
#define NETLINK_ATTRIBUTE_TYPES 64

struct attributes {
    const struct nlattr *of[NETLINK_ATTRIBUTE_TYPES];
};

struct attributes attributes_of_message(const struct nlmsghdr *message, size_t header_size);
struct attributes attributes_of_nest(const struct nlattr *nest);
struct attributes attributes_of_octets(const void *first, size_t size);

/* An unsigned integer of any width; 0 if the attribute is missing. */
u64 attribute_number(const struct nlattr *attribute);

/* Copies as much as fits, and nothing if the attribute is missing. */
void attribute_copy(const struct nlattr *attribute, void *to, size_t size);

/* Sends a dump request, again if a change interrupts it. `each` is given the collection. */
bool netlink_collect(struct netlink *netlink, netlink_reader *each, struct collection *collection,
                     const char *what, struct error *error);
