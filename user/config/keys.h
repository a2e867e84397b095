/* The keys of the configuration file. This one table drives parsing, checks and suggestions. */
#pragma once

#include "config/config.h"

enum section_kind {
    SECTION_NONE,
    SECTION_NODE,
    SECTION_PEER,
    SECTION_PSEUDOWIRE,
    SECTION_CIRCUIT,
    SECTION_TUNNEL,
};

enum key_id {
    KEY_ROUTER_ID,
    KEY_ACCESS,
    KEY_CORE,
    KEY_PATH,
    KEY_XDP_MODE,
    KEY_TRACE_REDIRECTS,
    KEY_RUNTIME_DIR,
    KEY_METRICS,
    KEY_LOCAL_LABELS,
    KEY_LABEL_RANGE,
    KEY_DECOMPRESS_CPUS,
    KEY_USER,
    KEY_LDP_HELLO_HOLD,
    KEY_LDP_KEEPALIVE,
    KEY_RSVP,
    KEY_RSVP_BANDWIDTH,
    KEY_RSVP_REFRESH,
    KEY_RSVP_LABELS,
    KEY_RSVP_CLASS,
    KEY_RSVP_L3PID,

    KEY_MD5_KEY_FILE,

    KEY_TYPE,
    KEY_PEER,
    KEY_DESCRIPTION,
    KEY_PW_ID,
    KEY_GROUP_ID,
    KEY_IN_LABEL,
    KEY_OUT_LABEL,
    KEY_TRANSPORT,
    KEY_LOCAL_ADDRESS,
    KEY_TUNNEL_LABELS,
    KEY_TUNNEL,
    KEY_EXP,
    KEY_MTU,
    KEY_BFD,
    KEY_BFD_INTERVAL,
    KEY_SHUTDOWN,
    KEY_MATCH,
    KEY_CONTEXTS,
    KEY_TCP_CONTEXTS,
    KEY_IDLE_TIMEOUT,
    KEY_MAX_HEADER,
    KEY_BUNDLE,
    KEY_F_MAX_PERIOD,
    KEY_F_MAX_TIME,
    KEY_LOSS_BURST,
    KEY_HEADER_CHECKSUM,
    KEY_REORDERING,
    KEY_REORDER_DEPTH,
    KEY_ROHC_MODE,
    KEY_ROHC_PROFILES,
    KEY_MRRU,
    KEY_CALL_BANDWIDTH,
    KEY_PADDING,
    KEY_CIRCUIT,
    KEY_VLAN,
    KEY_CONTROL_WORD,
    KEY_SEQUENCING,
    KEY_DLCI,
    KEY_VPI,
    KEY_VCI,
    KEY_MAX_CELLS,
    KEY_CELL_WAIT,
    KEY_PAYLOAD_SIZE,
    KEY_JITTER_BUFFER,
    KEY_FILLER,
    KEY_STS,
    KEY_ECC,

    KEY_LINK,
    KEY_LOCAL,
    KEY_REMOTE,
    KEY_DEVICE,
    KEY_SPEED,
    KEY_LMI,
    KEY_LMI_ROLE,
    KEY_LMI_INTERVAL,

    KEY_TUNNEL_PEER,
    KEY_BANDWIDTH,
    KEY_HOPS,

    KEY_COUNT
};

/* A payload type's list of its keys. */
#define KEYS(...) ((const u8[]){__VA_ARGS__, KEY_COUNT})

/* One of the words that a key accepts. A list ends with a NULL `text`. */
struct word {
    const char *text;
    u32 value;
};

struct key;

/*
 * Stores a value in `section`: the struct of the key's kind of section. It may cut `text`
 * up. `why` says what was expected, and the caller adds where.
 */
typedef bool value_parser(const struct key *key, char *text, void *section, struct error *why);

struct key {
    const char *name;
    value_parser *parse; /* NULL for `match`, which has no field */
    enum section_kind section;
    u32 offset; /* of its field in the section's struct */
    u32 size;
    bool by_type; /* it has an effect only with the payload types that list it */
    bool required;
    u32 low; /* the range of a number */
    u32 high;
    const struct word *words;
};

extern const struct key keys[KEY_COUNT];

bool type_has_key(const struct pw_type *type, enum key_id id);

/* What a payload type finds wrong with a pseudowire's section. */
struct key_error {
    enum key_id key;
    struct error why;
};

#define fail_key(error, id, ...) ((error)->key = (id), fail(&(error)->why, __VA_ARGS__))

/* The protocols that a pseudowire can send (see shadows.h), and the key that rules out the rest. */
struct capacity {
    u8 protocols;
    enum key_id key;
};
