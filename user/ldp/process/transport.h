/* The LDP child's sockets: they carry out a speaker's `struct ldp_io`, and feed it what arrives. */
#pragma once

#include <event2/event.h>

#include "ldp/process/keys.h"
#include "ldp/speaker/speaker.h"

struct ldp_transport;

/* `stirred` is made active whenever the speaker may have changed. NULL means memory is short. */
struct ldp_transport *ldp_transport_new(struct event_base *base, int hello_fd, int listener_fd,
                                        struct event *stirred);

/* Ends every session with a Shutdown. */
void ldp_transport_free(struct ldp_transport *transport);

struct ldp_speaker *ldp_transport_speaker(const struct ldp_transport *transport);

/* Both return false when memory is short. A session whose key changes is restarted. */
bool ldp_transport_set_keys(struct ldp_transport *transport, const struct md5_key *keys,
                            size_t count);
bool ldp_transport_configure(struct ldp_transport *transport, const struct ldp_settings *settings,
                             const struct ldp_pw *pws, size_t count);

/*
 * Output that may name a new label is held. The first call marks all that is held as covered by a
 * report to the agent, and returns whether there was any; the second lets that much go.
 */
bool ldp_transport_mark_held(struct ldp_transport *transport);
void ldp_transport_release_marked(struct ldp_transport *transport);
