/* TCP MD5 keys (RFC 5036 section 2.9): read by the agent, and used by its LDP child. */
#pragma once

#include <netinet/tcp.h>

#include "config/config.h"

struct md5_key {
    u32 peer;
    u32 size; /* 0 is no key */
    u8 octets[TCP_MD5SIG_MAXKEYLEN];
};

/* In memory that no fork inherits. */
struct md5_keys {
    struct md5_key *items;
    size_t count;
};

/* A key is its file's one line, in UTF-8 however an editor saved it. */
bool md5_keys_read(const struct config *config, struct md5_keys *keys, struct error *error);

/* Frees the items, which are `size` octets in all. It has the shape that libevent asks for. */
void md5_keys_release(const void *items, size_t size, void *unused);

/* Signs what `fd` exchanges with `address`, or ceases to if the key is empty. */
bool md5_key_install(int fd, u32 address, const struct md5_key *key);
