#include "base/names.h"

static const struct {
    const char *name;
    enum fate fate;
    const char *meaning;
} reasons[] = {
#define X(identifier, name, fate, meaning) {name, FATE_##fate, meaning},
    REASONS(X)
#undef X
};

const char *reason_name(enum reason reason)
{
    return reasons[reason].name;
}

const char *reason_meaning(enum reason reason)
{
    return reasons[reason].meaning;
}

enum fate reason_fate(enum reason reason)
{
    return reasons[reason].fate;
}

const char *fate_name(enum fate fate)
{
    static const char *const names[] = {
        [FATE_CARRIED] = "carried",
        [FATE_PASSED] = "passed",
        [FATE_DROPPED] = "dropped",
        [FATE_CONSUMED] = "consumed",
    };

    return names[fate];
}

const char *packet_type_name(enum hc_packet_type type)
{
    static const char *const names[] = {
#define X(identifier, value, name, protocol) [identifier] = (name),
        HC_PACKET_TYPES(X)
#undef X
    };

    return names[type];
}
