#include "agent/protocols.h"

#include <string.h>

#include "ldp/process/signalling.h"
#include "rsvp/process/protocol.h"

const struct control_protocol *const control_protocols[MAX_PROTOCOLS + 1] = {
    &ldp_protocol,
    &rsvp_protocol,
};

bool protocols_open(struct protocols *protocols, struct event_base *base,
                    void (*reported)(void *context), void *context)
{
    FOR_EACH_PROTOCOL(i) {
        protocols->states[i] = control_protocols[i]->open(base, reported, context);
        if (!protocols->states[i])
            return false;
    }
    return true;
}

void protocols_close(struct protocols *protocols)
{
    FOR_EACH_PROTOCOL(i)
        if (protocols->states[i])
            control_protocols[i]->close(protocols->states[i]);
}

bool protocols_prepare(struct protocols *protocols, const struct config *config,
                       struct error *error)
{
    FOR_EACH_PROTOCOL(i) {
        if (control_protocols[i]->prepare(protocols->states[i], config, error))
            continue;
        for (size_t done = 0; done < i; done++)
            control_protocols[done]->abandon(protocols->states[done]);
        return false;
    }
    return true;
}

bool protocols_show(const struct protocols *protocols, const char *topic, bool json, FILE *out)
{
    FOR_EACH_PROTOCOL(i) {
        if (strcmp(control_protocols[i]->topic, topic) == 0) {
            control_protocols[i]->show(protocols->states[i], json, out);
            return true;
        }
    }
    return false;
}

bool protocols_change_call(struct protocols *protocols, bool add, const char *request, FILE *out,
                           struct error *error)
{
    FOR_EACH_PROTOCOL(i)
        if (control_protocols[i]->change_call)
            return control_protocols[i]->change_call(protocols->states[i], add, request, out,
                                                     error);
    return fail(error, "no protocol admits calls");
}
