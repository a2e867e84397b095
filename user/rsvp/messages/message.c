#include "rsvp/messages/message.h"

#include <string.h>

#include "wire/bytes.h"
#include "wire/checksum.h"

struct rsvp_object_kind rsvp_object_kind(enum rsvp_object object, u8 compression_class)
{
    static const struct rsvp_object_kind kinds[] = {
#define X(identifier, class, type, size) {class, type, size},
        RSVP_OBJECTS(X)
#undef X
    };
    struct rsvp_object_kind kind = kinds[object];

    kind.class = kind.class ?: compression_class;
    return kind;
}

void rsvp_clear(struct rsvp_message *message)
{
    memset(message, 0, offsetof(struct rsvp_message, calls));
}

/* A message's size is a multiple of four. */
u16 rsvp_checksum(struct octets octets)
{
    u32 sum = 0;

    for (size_t at = 0; at + 1 < octets.size; at += 2)
        sum += get16(octets.data + at);
    return ~fold(sum);
}

/* A row with no value stands for every value of its code. */
const char *rsvp_problem_text(u32 problem)
{
    static const struct {
        u8 code;
        u16 value;
        const char *text;
    } rows[] = {
#define X(identifier, code, value, text) {code, value, text},
        RSVP_PROBLEMS(X)
#undef X
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++)
        if (rows[i].code == PROBLEM_CODE(problem) &&
            (!rows[i].value || rows[i].value == (u16)problem))
            return rows[i].text;
    return NULL;
}

struct address_text rsvp_address_text(u32 address)
{
    const u32 wire = NET32(address);
    const struct address whole = address_from(&wire, sizeof(wire));

    return address_text(&whole);
}
