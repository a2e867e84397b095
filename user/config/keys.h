/* The keys of the configuration file. This one table drives parsing, checks and suggestions. */
#pragma once

#include "config/config.h"

enum section_kind {
    SECTION_NONE,
    SECTION_NODE,
    SECTION_PEER,
    SECTION_PSEUDOWIRE,
};

enum key_id {
    KEY_ROUTER_ID,
    KEY_ACCESS,
    KEY_CORE,
    KEY_PATH,
    KEY_XDP_MODE,
    KEY_RUNTIME_DIR,
    KEY_METRICS,
    KEY_LOCAL_LABELS,
    KEY_LABEL_RANGE,
    KEY_DECOMPRESS_CPUS,
    KEY_USER,
    KEY_LDP_HELLO_HOLD,
    KEY_LDP_KEEPALIVE,

    KEY_MD5_KEY_FILE,

    KEY_TYPE,
    KEY_PEER,
    KEY_DESCRIPTION,
    KEY_PW_ID,
    KEY_GROUP_ID,
    KEY_IN_LABEL,
    KEY_OUT_LABEL,
    KEY_TUNNEL_LABELS,
    KEY_EXP,
    KEY_MTU,
    KEY_MATCH,
    KEY_CONTEXTS,
    KEY_TCP_CONTEXTS,
    KEY_IDLE_TIMEOUT,
    KEY_MAX_HEADER,
    KEY_F_MAX_PERIOD,
    KEY_F_MAX_TIME,
    KEY_LOSS_BURST,
    KEY_HEADER_CHECKSUM,
    KEY_REORDERING,
    KEY_REORDER_DEPTH,
    KEY_ROHC_MODE,
    KEY_ROHC_PROFILES,
    KEY_MRRU,
    KEY_CIRCUIT,
    KEY_VLAN,
    KEY_CONTROL_WORD,
    KEY_SEQUENCING,

    KEY_COUNT
};

/* A set of pseudowire types. */
#define TYPE_BIT(kind)    (1U << (kind))
#define RFC2507_TYPES     (TYPE_BIT(PW_CRTP) | TYPE_BIT(PW_ECRTP) | TYPE_BIT(PW_IPHC))
#define COMPRESSING_TYPES (RFC2507_TYPES | TYPE_BIT(PW_ROHC))
#define ETHERNET_TYPES    (TYPE_BIT(PW_ETHERNET) | TYPE_BIT(PW_ETHERNET_VLAN))
#define ALL_TYPES         (COMPRESSING_TYPES | ETHERNET_TYPES)

/* One of the words that a key accepts. A list ends with a NULL `text`. */
struct word {
    const char *text;
    u32 value;
};

struct key;

/*
 * Stores a value in `section`: a struct node_config, peer_config or pw_config. It may cut `text`
 * up. `why` says what was expected, and the caller adds where.
 */
typedef bool value_parser(const struct key *key, char *text, void *section, struct error *why);

struct key {
    const char *name;
    enum section_kind section;
    value_parser *parse; /* NULL for `match`, which has no field */
    size_t offset;       /* of its field in the section's struct */
    size_t size;
    u32 types; /* the pseudowire types on which it has an effect */
    bool required;
    u32 low; /* the range of a number */
    u32 high;
    const struct word *words;
};

extern const struct key keys[KEY_COUNT];
