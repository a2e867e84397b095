/*
 * RSVP's messages (RFC 2205, 2210, 3209), and the header compression objects of
 * draft-ash-avt-ecrtp-over-mpls-protocol-00 section 3.3. Addresses are IPv4, in host order.
 */
#pragma once

#include "base/octets.h"
#include "config/config.h"

#define RSVP_MOST_SIZE    0xffff
#define RSVP_MOST_HOPS    32
#define RSVP_MOST_FILTERS 8
#define RSVP_SEND_TTL     255

enum rsvp_type {
    RSVP_PATH = 1,
    RSVP_RESV,
    RSVP_PATH_ERR,
    RSVP_RESV_ERR,
    RSVP_PATH_TEAR,
    RSVP_RESV_TEAR,
    RSVP_RESV_CONF,
};

/* Each row: identifier, class, C-Type, least size of the contents. Messages have them in this
 * order. */
#define RSVP_OBJECTS(X)                                      \
    X(SESSION, 1, 7, 12)                                     \
    X(HOP, 3, 1, 8)                                          \
    X(TIME_VALUES, 5, 1, 4)                                  \
    X(ERROR_SPEC, 6, 1, 8)                                   \
    X(RESV_CONFIRM, 15, 1, 4)                                \
    X(EXPLICIT_ROUTE, 20, 1, 0)                              \
    X(LABEL_REQUEST, 19, 1, 4)                               \
    X(SESSION_ATTRIBUTE, RSVP_SESSION_ATTRIBUTE_CLASS, 7, 4) \
    X(SCID_REQUEST, 0, 1, 4) /* their class is a setting */  \
    X(SCID_REPLY, 0, 2, 4)                                   \
    X(STYLE, 8, 1, 4)                                        \
    X(FLOWSPEC, 9, 2, 32)                                    \
    X(FILTER_SPEC, 10, 7, 8)                                 \
    X(LABEL, 16, 1, 4)                                       \
    X(SENDER_TEMPLATE, 11, 7, 8)                             \
    X(SENDER_TSPEC, 12, 2, 32)                               \
    X(ADSPEC, 13, 2, 4)                                      \
    X(RECORD_ROUTE, 21, 1, 0)

enum rsvp_object {
#define X(identifier, class, type, size) OBJECT_##identifier,
    RSVP_OBJECTS(X)
#undef X
    OBJECT_COUNT
};

#define HAS(object) (1U << OBJECT_##object)

#define STYLE_FIXED_FILTER    0x0a
#define STYLE_SHARED_EXPLICIT 0x12

#define WANTS_LABELS_RECORDED 0x02
#define WANTS_SHARED_EXPLICIT 0x04

#define TOKEN_BUCKET_PARAMETER 127
#define PATH_MTU_PARAMETER     10
#define SUBOBJECT_IPV4         1
#define SUBOBJECT_LABEL        3
#define SUBOBJECT_LOOSE        0x80

/* Each row: identifier, code, value, text. */
#define RSVP_PROBLEMS(X)                                               \
    X(NO_BANDWIDTH, 1, 2, "the bandwidth is not available")            \
    X(NO_PATH, 3, 0, "no path for this reservation")                   \
    X(NO_SENDER, 4, 0, "no sender for this reservation")               \
    X(UNKNOWN_STYLE, 6, 0, "unknown reservation style")                \
    X(UNKNOWN_CLASS, 13, 0, "unknown object class")                    \
    X(UNKNOWN_C_TYPE, 14, 0, "unknown object C-Type")                  \
    X(NO_RESOURCES, 23, 0, "a system error, or too many sessions")     \
    X(BAD_EXPLICIT_ROUTE, 24, 1, "bad explicit route")                 \
    X(BAD_STRICT_NODE, 24, 2, "bad strict node")                       \
    X(BAD_LOOSE_NODE, 24, 3, "bad loose node")                         \
    X(BAD_FIRST_HOP, 24, 4, "bad initial subobject")                   \
    X(NO_ROUTE, 24, 5, "no route to the destination")                  \
    X(BAD_LABEL, 24, 6, "unacceptable label")                          \
    X(LOOP, 24, 7, "a routing loop")                                   \
    X(PLAIN_ROUTER, 24, 8, "a router on the path does not speak RSVP") \
    X(NO_LABEL_FREE, 24, 9, "no label could be allocated")             \
    X(UNSUPPORTED_L3PID, 24, 10, "unsupported L3PID")

/* An ERROR_SPEC's code and value, as they lie in its last word. */
enum rsvp_problem {
    PROBLEM_NONE,
#define X(identifier, code, value, text) PROBLEM_##identifier = (code) << 16 | (value),
    RSVP_PROBLEMS(X)
#undef X
};

#define PROBLEM_CODE(problem) ((problem) >> 16 & 0xff)
#define CODE_ADMISSION        1
#define CODE_NOTIFY           25

struct rsvp_session {
    u32 endpoint;
    u32 tunnel_id; /* with the reserved half, which must come back as it was */
    u32 extended_id;
};

struct rsvp_sender {
    u32 address;
    u32 lsp_id;
};

struct rsvp_hop {
    u32 address;
    u32 handle;
};

/* RFC 2210 section 3.1, in octets and seconds. */
struct rsvp_bucket {
    float rate;
    float size;
    float peak;
    u32 least_packet;
    u32 most_packet;
};

/* The IPv4 subobjects of an explicit or a recorded route. */
struct rsvp_route {
    u32 count;
    u32 has_others; /* such as AS numbers */
    struct rsvp_route_hop {
        u32 address;
        u16 prefix_length;
        u16 is_loose;
    } hops[RSVP_MOST_HOPS];
};

struct rsvp_message {
    u8 type;
    u8 send_ttl;
    u32 objects; /* HAS() of each; a field of one that is absent is zero */
    struct rsvp_session session;
    struct rsvp_hop hop;
    u32 refresh_ms;
    u32 error_node;
    u32 problem;
    u32 receiver; /* that wants a confirmation */
    struct rsvp_route explicit;
    struct rsvp_route recorded;
    u32 recorded_label; /* only when encoding; 0 is none */
    u16 l3pid;
    u8 flags;
    char name[PW_NAME_SIZE]; /* escaped */
    u32 style;
    struct rsvp_bucket bucket; /* of the SENDER_TSPEC or the first FLOWSPEC */
    struct rsvp_sender sender;
    u32 path_mtu;
    u32 filter_count;
    struct rsvp_filter {
        struct rsvp_sender sender;
        bool has_label;
        u32 label;
    } filters[RSVP_MOST_FILTERS];
    u32 objection; /* the problem with an object that may not be ignored */
    u32 call_count;
    struct rsvp_call {
        u16 id;
        u16 scid;
    } calls[MAX_CALLS];
};

struct rsvp_object_kind {
    u8 class;
    u8 type;
    u8 least_size;
};

struct rsvp_object_kind rsvp_object_kind(enum rsvp_object object, u8 compression_class);

/* Zeros all of it but the room for calls. */
void rsvp_clear(struct rsvp_message *message);

/* False if it is malformed, or lacks an object that its type must have. */
bool rsvp_decode(struct octets octets, u8 compression_class, struct rsvp_message *message);
size_t rsvp_encode(const struct rsvp_message *message, u8 compression_class,
                   u8 octets[RSVP_MOST_SIZE]);

u16 rsvp_checksum(struct octets octets);

/* NULL if the problem is not known. */
const char *rsvp_problem_text(u32 problem);

struct address_text rsvp_address_text(u32 address);
