/* The control protocols that an agent runs. pw/protocol.h describes each operation. */
#pragma once

#include "pw/protocol.h"

#define MAX_PROTOCOLS 4

/* Ends in NULL. */
extern const struct control_protocol *const control_protocols[MAX_PROTOCOLS + 1];

/* It starts as zeros. */
struct protocols {
    void *states[MAX_PROTOCOLS];
};

#define FOR_EACH_PROTOCOL(i) for (size_t i = 0; control_protocols[i]; (i)++)

/* Calls an operation that returns nothing, of each protocol in turn. */
#define PROTOCOLS_CALL(protocols, operation, ...) \
    FOR_EACH_PROTOCOL(each)                       \
    control_protocols[each]->operation((protocols)->states[each], ##__VA_ARGS__)

/* Call protocols_close() even if it fails. */
bool protocols_open(struct protocols *protocols, struct event_base *base,
                    void (*reported)(void *context), void *context);
void protocols_close(struct protocols *protocols);

/* Prepares all, or none. */
bool protocols_prepare(struct protocols *protocols, const struct config *config,
                       struct error *error);

/* Returns false if no protocol has the topic. */
bool protocols_show(const struct protocols *protocols, const char *topic, bool json, FILE *out);

bool protocols_change_call(struct protocols *protocols, bool add, const char *request, FILE *out,
                           struct error *error);
