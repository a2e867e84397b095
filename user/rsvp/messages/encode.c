#include <string.h>
#include <sys/param.h>

#include "rsvp/messages/message.h"
#include "wire/bytes.h"

#define CALLS_PER_OBJECT 255
#define LOWEST_PRIORITY  7 /* nothing is pre-empted for us, */
#define HIGHEST_PRIORITY 0 /* and a call that was admitted is not pre-empted */

#define SERVICE_GENERAL         1
#define SERVICE_CONTROLLED_LOAD 5

struct writer {
    u8 *at;
    u8 *object;
    u8 compression_class;
};

static void word(struct writer *out, u32 value)
{
    put32(out->at, value);
    out->at += 4;
}

static void half(struct writer *out, u16 value)
{
    put16(out->at, value);
    out->at += 2;
}

static void real(struct writer *out, float value)
{
    u32 bits;

    memcpy(&bits, &value, sizeof(bits));
    word(out, bits);
}

static void pad(struct writer *out)
{
    while ((out->at - out->object) % 4)
        *out->at++ = 0;
}

static void close_object(struct writer *out)
{
    pad(out);
    put16(out->object, out->at - out->object);
}

static void open_object(struct writer *out, enum rsvp_object object)
{
    const struct rsvp_object_kind kind = rsvp_object_kind(object, out->compression_class);

    out->object = out->at;
    word(out, kind.class << 8 | kind.type);
}

static void write_sender(struct writer *out, struct rsvp_sender sender)
{
    word(out, sender.address);
    word(out, sender.lsp_id);
}

static void write_bucket(struct writer *out, u8 service, const struct rsvp_bucket *bucket)
{
    word(out, 7);
    word(out, service << 24 | 6);
    word(out, TOKEN_BUCKET_PARAMETER << 24 | 5);
    real(out, bucket->rate);
    real(out, bucket->size);
    real(out, bucket->peak);
    word(out, bucket->least_packet);
    word(out, bucket->most_packet);
}

/* RFC 2210 section 3.3: one hop, of no known bandwidth or latency, that offers controlled load. */
static void write_adspec(struct writer *out, u32 mtu)
{
    const u32 parameters[][2] = {{4, 1}, {6, 0}, {8, 0}, {PATH_MTU_PARAMETER, mtu}};

    word(out, 10);
    word(out, SERVICE_GENERAL << 24 | 8);
    for (size_t i = 0; i < ARRAY_SIZE(parameters); i++) {
        word(out, parameters[i][0] << 24 | 1);
        word(out, parameters[i][1]);
    }
    word(out, SERVICE_CONTROLLED_LOAD << 24);
}

static void write_route(struct writer *out, const struct rsvp_route *route, u32 label)
{
    for (const struct rsvp_route_hop *hop = route->hops; hop < route->hops + route->count; hop++) {
        half(out, (SUBOBJECT_IPV4 | (hop->is_loose ? SUBOBJECT_LOOSE : 0)) << 8 | 8);
        word(out, hop->address);
        half(out, hop->prefix_length << 8);
    }
    if (label) {
        word(out, SUBOBJECT_LABEL << 24 | 8 << 16 | 0x0101); /* global, of C-Type 1 */
        word(out, label);
    }
}

/* The count has one octet, so more calls take more objects. */
static void write_calls(struct writer *out, enum rsvp_object object,
                        const struct rsvp_message *message)
{
    for (u32 done = 0;;) {
        const struct rsvp_call *const calls = message->calls + done;
        const u32 count = MIN(message->call_count - done, CALLS_PER_OBJECT);

        *out->at++ = count;
        if (object == OBJECT_SCID_REPLY) {
            for (u32 i = 0; i < count; i++)
                half(out, calls[i].scid);
            pad(out);
        }
        for (u32 i = 0; i < count; i++)
            half(out, calls[i].id);
        done += count;
        if (done == message->call_count)
            return;
        close_object(out);
        open_object(out, object);
    }
}

/* RFC 3209 section 3.2: each has its label and its recorded route behind it. */
static void write_filters(struct writer *out, const struct rsvp_message *message)
{
    for (u32 i = 0; i < message->filter_count; i++) {
        open_object(out, OBJECT_FILTER_SPEC);
        write_sender(out, message->filters[i].sender);
        close_object(out);
        if (!message->filters[i].has_label)
            continue;
        open_object(out, OBJECT_LABEL);
        word(out, message->filters[i].label);
        close_object(out);
        if (message->objects & HAS(RECORD_ROUTE)) {
            open_object(out, OBJECT_RECORD_ROUTE);
            write_route(out, &message->recorded, message->recorded_label);
            close_object(out);
        }
    }
}

static void write_contents(struct writer *out, enum rsvp_object object,
                           const struct rsvp_message *message)
{
    switch (object) {
    case OBJECT_SESSION:
        word(out, message->session.endpoint);
        word(out, message->session.tunnel_id);
        word(out, message->session.extended_id);
        break;
    case OBJECT_HOP:
        word(out, message->hop.address);
        word(out, message->hop.handle);
        break;
    case OBJECT_TIME_VALUES:
        word(out, message->refresh_ms);
        break;
    case OBJECT_ERROR_SPEC:
        word(out, message->error_node);
        word(out, message->problem);
        break;
    case OBJECT_RESV_CONFIRM:
        word(out, message->receiver);
        break;
    case OBJECT_EXPLICIT_ROUTE:
        write_route(out, &message->explicit, 0);
        break;
    case OBJECT_RECORD_ROUTE:
        write_route(out, &message->recorded, 0);
        break;
    case OBJECT_LABEL_REQUEST:
        word(out, message->l3pid);
        break;
    case OBJECT_SESSION_ATTRIBUTE:
        word(out, LOWEST_PRIORITY << 24 | HIGHEST_PRIORITY << 16 | message->flags << 8 |
                      strlen(message->name));
        out->at = mempcpy(out->at, message->name, strlen(message->name));
        break;
    case OBJECT_STYLE:
        word(out, message->style);
        break;
    case OBJECT_FLOWSPEC:
        write_bucket(out, SERVICE_CONTROLLED_LOAD, &message->bucket);
        break;
    case OBJECT_SENDER_TEMPLATE:
        write_sender(out, message->sender);
        break;
    case OBJECT_SENDER_TSPEC:
        write_bucket(out, SERVICE_GENERAL, &message->bucket);
        break;
    case OBJECT_ADSPEC:
        write_adspec(out, message->path_mtu);
        break;
    default:
        write_calls(out, object, message);
    }
}

size_t rsvp_encode(const struct rsvp_message *message, u8 compression_class,
                   u8 octets[RSVP_MOST_SIZE])
{
    struct writer out = {octets, octets, compression_class};

    word(&out, 1 << 28 | message->type << 16);
    word(&out, (u32)RSVP_SEND_TTL << 24);
    for (enum rsvp_object object = 0; object < OBJECT_COUNT; object++) {
        if (object == OBJECT_FILTER_SPEC) {
            write_filters(&out, message);
        } else if (message->objects & 1U << object && object != OBJECT_LABEL &&
                   (object != OBJECT_RECORD_ROUTE || !message->filter_count)) {
            open_object(&out, object);
            write_contents(&out, object, message);
            close_object(&out);
        }
    }

    const size_t size = out.at - octets;

    put16(octets + 6, size);
    put16(octets + 2, rsvp_checksum((struct octets){octets, size}));
    return size;
}
