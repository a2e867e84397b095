/*
 * The process that speaks LDP, and what passes between it and the agent. It holds the speaker and
 * the two sockets of port 646, and nothing else.
 *
 * The agent sends the keys and then the table, and either again when it changes. The child sends
 * one report at a time: the outcomes if they have changed, and then the peers. The agent answers
 * once the maps match, and only then may a new label be advertised.
 */
#pragma once

#include <event2/event.h>

#include "base/error.h"
#include "ldp/speaker/speaker.h"

#define LDP_CHILD_NAME "hcpw-ldp"

enum ldp_socket {
    LDP_SOCKET_HELLO,
    LDP_SOCKET_LISTENER,
    LDP_SOCKET_COUNT,
};

enum ldp_child_message {
    TO_LDP_KEYS,       /* struct md5_key[] */
    TO_LDP_TABLE,      /* struct ldp_table */
    TO_LDP_APPLIED,    /* empty */
    FROM_LDP_OUTCOMES, /* struct ldp_outcome[] */
    FROM_LDP_PEERS,    /* struct ldp_peer_status[]; at least once a second */
};

struct ldp_table {
    struct ldp_settings settings;
    struct ldp_pw pws[];
};

/* Becomes `user`, and returns when the agent closes the channel. */
bool ldp_child_run(struct event_base *base, const char *user, struct error *error);
