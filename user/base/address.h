/* IPv4 and IPv6 addresses and prefixes, as values: they may be copied and compared with memcmp. */
#pragma once

#include <netinet/in.h>
#include <sys/socket.h>

#include "base.h"

struct address {
    u8 version;    /* 4 or 6; 0 is no address */
    u8 octets[16]; /* an IPv4 address comes first, and zeros follow */
};

struct prefix {
    struct address address; /* zero beyond `length` */
    u8 length;
};

/* Returned by value, so that `address_text(&peer).text` can be an argument of printf. */
struct address_text {
    char text[INET6_ADDRSTRLEN + sizeof("/128")];
};

/* From 4 or 16 octets in network order. Any other size gives no address. */
struct address address_from(const void *octets, size_t size);
bool address_parse(const char *text, struct address *address);
struct address_text address_text(const struct address *address);

size_t address_size(const struct address *address);
int address_family(const struct address *address);
bool address_equal(const struct address *a, const struct address *b);
u64 address_hash(const struct address *address);

/* Neither unspecified, multicast nor the IPv4 broadcast address. */
bool address_is_unicast(const struct address *address);

socklen_t address_to_socket(const struct address *address, u16 port, struct sockaddr_storage *out);
struct address address_from_socket(const struct sockaddr *socket);

/* The prefix of that length which holds `address`. */
struct prefix prefix_of(const struct address *address, unsigned length);

/* An address inside it, but not its first, which may be a broadcast or anycast address. */
struct address prefix_sample(const struct prefix *prefix);

struct address_text prefix_text(const struct prefix *prefix);
bool prefix_contains(const struct prefix *prefix, const struct address *address);
bool prefix_covers(const struct prefix *outer, const struct prefix *inner);
