#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/text.h"
#include "rsvp/messages/message.h"
#include "wire/bytes.h"

#define HEADER_SIZE   8
#define MAY_BE_PASSED 0x80 /* the classes that are ignored if unknown (RFC 2205 section 3.10) */

/* RFC 3209 section 4.7.2: this C-Type has three words of affinities in front. */
#define WITH_AFFINITIES 1
#define AFFINITIES_SIZE 12

#define MOST_RATE 4e13F /* RFC 2211 section 5 */

/* NULL, INTEGRITY, SCOPE and POLICY_DATA are RFC 2205's own, and ask nothing of an end point. */
static bool is_ignored(u8 class)
{
    return class == 0 || class == 4 || class == 7 || class == 14;
}

static float get_float(const u8 *at)
{
    const u32 bits = get32(at);
    float value;

    memcpy(&value, &bits, sizeof(value));
    return value;
}

static bool decode_bucket(const u8 *at, struct rsvp_bucket *bucket)
{
    *bucket = (struct rsvp_bucket){get_float(at + 12), get_float(at + 16), get_float(at + 20),
                                   get32(at + 24), get32(at + 28)};
    return at[8] == TOKEN_BUCKET_PARAMETER && isgreaterequal(bucket->rate, 0) &&
           bucket->rate <= MOST_RATE;
}

static bool decode_route(struct octets value, bool is_explicit, struct rsvp_route *route)
{
    for (size_t at = 0; at < value.size; at += value.data[at + 1]) {
        const u8 *const sub = value.data + at;
        const u8 type = is_explicit ? sub[0] & ~SUBOBJECT_LOOSE : sub[0];

        if (sub[1] < 4 || sub[1] % 4 || sub[1] > value.size - at ||
            (type == SUBOBJECT_IPV4 && (sub[1] != 8 || sub[6] > 32)))
            return false;
        if (type == SUBOBJECT_IPV4 && route->count < RSVP_MOST_HOPS)
            route->hops[route->count++] =
                (struct rsvp_route_hop){get32(sub + 2), sub[6], type != sub[0]};
        else
            route->has_others = true;
    }
    return true;
}

/* The first fragment has the general parameters (RFC 2210 section 3.3.2). */
static u32 path_mtu_of(struct octets value)
{
    const size_t end = value.size < 8 ? 0 : MIN(value.size, 8 + 4UL * get16(value.data + 6));

    for (size_t at = 8; at + 8 <= end; at += 4 + 4 * get16(value.data + at + 2))
        if (value.data[at] == PATH_MTU_PARAMETER)
            return get32(value.data + at + 4);
    return 0;
}

/* A reply has the SCIDs behind its count, and then, from the next whole word, their calls. */
static bool decode_calls(struct octets value, bool is_reply, struct rsvp_message *message)
{
    const size_t count = value.data[0];
    const size_t ids_at = is_reply ? roundup(1 + 2 * count, 4) : 1;

    if (ids_at + 2 * count > value.size || message->call_count + count > MAX_CALLS)
        return false;
    for (size_t i = 0; i < count; i++)
        message->calls[message->call_count++] = (struct rsvp_call){
            get16(value.data + ids_at + 2 * i), is_reply ? get16(value.data + 1 + 2 * i) : 0};
    return true;
}

static bool decode_filter(enum rsvp_object object, const u8 *at, struct rsvp_message *message)
{
    if (object == OBJECT_FILTER_SPEC) {
        if (message->filter_count == RSVP_MOST_FILTERS)
            return false;
        message->filters[message->filter_count++].sender =
            (struct rsvp_sender){get32(at), get32(at + 4)};
    } else if (message->filter_count) {
        message->filters[message->filter_count - 1].has_label = true;
        message->filters[message->filter_count - 1].label = get32(at);
    }
    return message->filter_count;
}

/* Of those that a Resv has for each sender, only the first is kept. */
static bool decode_object(enum rsvp_object object, struct octets value,
                          struct rsvp_message *message)
{
    const u8 *const at = value.data;
    const bool is_repeat = message->objects & 1U << object;

    message->objects |= 1U << object;
    switch (object) {
    case OBJECT_SESSION:
        message->session = (struct rsvp_session){get32(at), get32(at + 4), get32(at + 8)};
        break;
    case OBJECT_HOP:
        message->hop = (struct rsvp_hop){get32(at), get32(at + 4)};
        break;
    case OBJECT_TIME_VALUES:
        return (message->refresh_ms = get32(at)) && !is_repeat;
    case OBJECT_ERROR_SPEC:
        message->error_node = get32(at);
        message->problem = get32(at + 4) & 0xffffff;
        break;
    case OBJECT_RESV_CONFIRM:
        message->receiver = get32(at);
        break;
    case OBJECT_EXPLICIT_ROUTE:
        return is_repeat || decode_route(value, true, &message->explicit);
    case OBJECT_RECORD_ROUTE:
        return is_repeat || decode_route(value, false, &message->recorded);
    case OBJECT_LABEL_REQUEST:
        message->l3pid = get16(at + 2);
        return true;
    case OBJECT_SESSION_ATTRIBUTE:
        message->flags = at[2];
        text_escape(message->name, sizeof(message->name), at + 4,
                    strnlen((const char *)at + 4, MIN(at[3], value.size - 4)));
        return true;
    case OBJECT_SCID_REQUEST:
    case OBJECT_SCID_REPLY:
        return decode_calls(value, object == OBJECT_SCID_REPLY, message);
    case OBJECT_STYLE:
        message->style = get32(at) & 0x1f;
        break;
    case OBJECT_FLOWSPEC:
    case OBJECT_SENDER_TSPEC:
        return is_repeat || decode_bucket(at, &message->bucket);
    case OBJECT_SENDER_TEMPLATE:
        message->sender = (struct rsvp_sender){get32(at), get32(at + 4)};
        break;
    case OBJECT_ADSPEC:
        message->path_mtu = path_mtu_of(value);
        break;
    default:
        return decode_filter(object, at, message);
    }
    return !is_repeat;
}

static bool take_object(u8 class, u8 type, struct octets value, u8 compression_class,
                        struct rsvp_message *message)
{
    u32 problem = class & MAY_BE_PASSED || is_ignored(class) ? PROBLEM_NONE : PROBLEM_UNKNOWN_CLASS;

    if (class == RSVP_SESSION_ATTRIBUTE_CLASS && type == WITH_AFFINITIES)
        return value.size > AFFINITIES_SIZE &&
               decode_object(
                   OBJECT_SESSION_ATTRIBUTE,
                   (struct octets){value.data + AFFINITIES_SIZE, value.size - AFFINITIES_SIZE},
                   message);
    for (enum rsvp_object object = 0; object < OBJECT_COUNT; object++) {
        const struct rsvp_object_kind kind = rsvp_object_kind(object, compression_class);

        if (kind.class == class && kind.type == type)
            return value.size >= kind.least_size && decode_object(object, value, message);
        if (kind.class == class)
            problem = PROBLEM_UNKNOWN_C_TYPE;
    }
    if (problem && !message->objection)
        message->objection = problem | class << 8 | type;
    return true;
}

/* A message that draws an error needs only what the answer does. */
static bool is_complete(const struct rsvp_message *message)
{
    static const u32 required[] = {
        [RSVP_PATH] = HAS(HOP) | HAS(TIME_VALUES) | HAS(SENDER_TEMPLATE) | HAS(SENDER_TSPEC),
        [RSVP_RESV] = HAS(HOP) | HAS(TIME_VALUES) | HAS(STYLE) | HAS(FLOWSPEC) | HAS(FILTER_SPEC),
        [RSVP_PATH_ERR] = HAS(ERROR_SPEC),
        [RSVP_RESV_ERR] = HAS(HOP) | HAS(ERROR_SPEC),
        [RSVP_PATH_TEAR] = HAS(HOP),
        [RSVP_RESV_TEAR] = HAS(HOP) | HAS(STYLE),
        [RSVP_RESV_CONF] = HAS(ERROR_SPEC) | HAS(RESV_CONFIRM),
    };

    if (message->type >= ARRAY_SIZE(required) || !message->type)
        return false;

    const u32 wanted = HAS(SESSION) | (message->objection ? HAS(HOP) : required[message->type]);

    return (message->objects & wanted) == wanted;
}

bool rsvp_decode(struct octets octets, u8 compression_class, struct rsvp_message *message)
{
    rsvp_clear(message);
    if (octets.size < HEADER_SIZE || octets.data[0] >> 4 != 1 ||
        get16(octets.data + 6) > octets.size)
        return false;
    octets.size = get16(octets.data + 6);
    if (octets.size % 4 || (get16(octets.data + 2) && rsvp_checksum(octets)))
        return false;
    message->type = octets.data[1];
    message->send_ttl = octets.data[4];
    for (size_t at = HEADER_SIZE, size; at < octets.size; at += size) {
        const u8 *const object = octets.data + at;

        size = get16(object);
        if (size < 4 || size % 4 || size > octets.size - at ||
            !take_object(object[2], object[3], (struct octets){object + 4, size - 4},
                         compression_class, message))
            return false;
    }
    return is_complete(message);
}
