#include "config/keys.h"

#include <stdint.h>

#include "config/values.h"

#define FIELD(type, member) .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)

#define NODE(name, parse, member) name, SECTION_NODE, parse, FIELD(struct node_config, member)
#define PEER(name, parse, member) name, SECTION_PEER, parse, FIELD(struct peer_config, member)
#define PW(name, parse, member, types) \
    name, SECTION_PSEUDOWIRE, parse, FIELD(struct pw_config, member), types
#define RANGE(first, last) .low = (first), .high = (last)

static const struct word paths[] = {{"auto", PATH_AUTO}, {"xdp", PATH_XDP}, {"tc", PATH_TC}, {0}};

static const struct word xdp_modes[] = {
    {"auto", XDP_CHOICE_AUTO}, {"native", XDP_CHOICE_NATIVE}, {"generic", XDP_CHOICE_GENERIC}, {0}};

static const struct word rohc_modes[] = {
    {"u", ROHC_MODE_U}, {"o", ROHC_MODE_O}, {"r", ROHC_MODE_R}, {0}};

/* The values are the profile numbers of RFC 3095 and RFC 3843. */
static const struct word rohc_profiles[] = {{"uncompressed", 0}, {"rtp", 1}, {"udp", 2},
                                            {"esp", 3},          {"ip", 4},  {0}};

static const struct word exp_words[] = {{"dscp", EXP_FROM_DSCP}, {0}};

const struct key keys[KEY_COUNT] = {
    [KEY_ROUTER_ID] = {NODE("router-id", value_ipv4_address, router_id), .required = true},
    [KEY_ACCESS] = {NODE("access", value_interfaces, access)},
    [KEY_CORE] = {NODE("core", value_interfaces, core), .required = true},
    [KEY_PATH] = {NODE("path", value_word, path), .words = paths},
    [KEY_XDP_MODE] = {NODE("xdp-mode", value_word, xdp_mode), .words = xdp_modes},
    [KEY_RUNTIME_DIR] = {NODE("runtime-dir", value_path, runtime_dir)},
    [KEY_METRICS] = {NODE("metrics", value_listen_address, metrics)},
    [KEY_LOCAL_LABELS] = {NODE("local-labels", value_local_labels, local_labels)},
    [KEY_LABEL_RANGE] = {NODE("label-range", value_label_range, label_range)},
    [KEY_DECOMPRESS_CPUS] = {NODE("decompress-cpus", value_cpus, decompress_cpus)},
    [KEY_USER] = {NODE("user", value_text, user)},
    [KEY_LDP_HELLO_HOLD] = {NODE("ldp-hello-hold", value_seconds, ldp_hello_hold), RANGE(1, 65534)},
    [KEY_LDP_KEEPALIVE] = {NODE("ldp-keepalive", value_seconds, ldp_keepalive), RANGE(1, 65535)},

    [KEY_MD5_KEY_FILE] = {PEER("md5-key-file", value_path, md5_key_file)},

    [KEY_TYPE] = {PW("type", value_type, kind, ALL_TYPES), .required = true},
    [KEY_PEER] = {PW("peer", value_address, peer, ALL_TYPES), .required = true},
    [KEY_DESCRIPTION] = {PW("description", value_text, description, ALL_TYPES)},
    [KEY_PW_ID] = {PW("pw-id", value_number, pw_id, ALL_TYPES), RANGE(1, UINT32_MAX)},
    [KEY_GROUP_ID] = {PW("group-id", value_number, group_id, ALL_TYPES), RANGE(0, UINT32_MAX)},
    [KEY_IN_LABEL] = {PW("in-label", value_number, in_label, ALL_TYPES),
                      RANGE(LABEL_MIN, LABEL_MAX)},
    [KEY_OUT_LABEL] = {PW("out-label", value_number, out_label, ALL_TYPES),
                       RANGE(LABEL_MIN, LABEL_MAX)},
    [KEY_TUNNEL_LABELS] = {PW("tunnel-labels", value_tunnel_labels, tunnel_labels, ALL_TYPES)},
    [KEY_EXP] = {PW("exp", value_number, exp, ALL_TYPES), RANGE(0, 7), .words = exp_words},
    [KEY_MTU] = {PW("mtu", value_number, mtu, ALL_TYPES), RANGE(68, 65535)},

    [KEY_MATCH] = {"match", SECTION_PSEUDOWIRE, .types = COMPRESSING_TYPES},
    [KEY_CONTEXTS] = {PW("contexts", value_number, limits.contexts, COMPRESSING_TYPES),
                      RANGE(0, 65536)},
    [KEY_TCP_CONTEXTS] = {PW("tcp-contexts", value_number, limits.tcp_contexts, TYPE_BIT(PW_IPHC)),
                          RANGE(0, MAX_TCP_CONTEXTS)},
    [KEY_IDLE_TIMEOUT] = {PW("idle-timeout", value_seconds, options.idle_timeout,
                             COMPRESSING_TYPES),
                          RANGE(1, 86400)},
    [KEY_MAX_HEADER] = {PW("max-header", value_number, limits.max_header, COMPRESSING_TYPES),
                        RANGE(40, MAX_HEADER)},
    [KEY_F_MAX_PERIOD] = {PW("f-max-period", value_number, limits.f_max_period, RFC2507_TYPES),
                          RANGE(0, 65535)},
    [KEY_F_MAX_TIME] = {PW("f-max-time", value_seconds, limits.f_max_time, RFC2507_TYPES),
                        RANGE(0, 255)},
    [KEY_LOSS_BURST] = {PW("loss-burst", value_number, options.loss_burst, TYPE_BIT(PW_ECRTP)),
                        RANGE(0, MAX_LOSS_BURST)},
    [KEY_HEADER_CHECKSUM] = {PW("header-checksum", value_flag, options.header_checksum,
                                TYPE_BIT(PW_ECRTP))},
    [KEY_REORDERING] = {PW("reordering", value_flag, options.reordering, TYPE_BIT(PW_IPHC))},
    [KEY_REORDER_DEPTH] = {PW("reorder-depth", value_number, options.reorder_depth,
                              TYPE_BIT(PW_ROHC)),
                           RANGE(0, ROHC_MAX_REORDER_DEPTH)},
    [KEY_ROHC_MODE] = {PW("rohc-mode", value_word, options.rohc_mode, TYPE_BIT(PW_ROHC)),
                       .words = rohc_modes},
    [KEY_ROHC_PROFILES] = {PW("rohc-profiles", value_word_set, limits.profiles, TYPE_BIT(PW_ROHC)),
                           .words = rohc_profiles},
    [KEY_MRRU] = {PW("mrru", value_number, limits.mrru, TYPE_BIT(PW_ROHC)), RANGE(0, 65535)},

    [KEY_CIRCUIT] = {PW("circuit", value_interface, circuit, ETHERNET_TYPES), .required = true},
    [KEY_VLAN] = {PW("vlan", value_number, vlan, TYPE_BIT(PW_ETHERNET_VLAN)), .required = true,
                  RANGE(1, 4094)},
    [KEY_CONTROL_WORD] = {PW("control-word", value_flag, control_word, ALL_TYPES)},
    [KEY_SEQUENCING] = {PW("sequencing", value_flag, sequencing, ETHERNET_TYPES)},
};
