#include "config/keys.h"

#include <stdint.h>

#include "config/values.h"

#define FIELD(type, member) .offset = offsetof(type, member), .size = sizeof(((type *)0)->member)

#define NODE(name, parse, member)   name, parse, SECTION_NODE, FIELD(struct node_config, member)
#define PEER(name, parse, member)   name, parse, SECTION_PEER, FIELD(struct peer_config, member)
#define PW(name, parse, member)     name, parse, SECTION_PSEUDOWIRE, FIELD(struct pw_config, member)
#define LINE(name, parse, member)   name, parse, SECTION_CIRCUIT, FIELD(struct line_config, member)
#define TUNNEL(name, parse, member) name, parse, SECTION_TUNNEL, FIELD(struct tunnel_config, member)
#define TYPED(name, parse, member)  PW(name, parse, member), .by_type = true
#define RANGE(first, last)          .low = (first), .high = (last)

static const struct word paths[] = {{"auto", PATH_AUTO}, {"xdp", PATH_XDP}, {"tc", PATH_TC}, {0}};

static const struct word xdp_modes[] = {
    {"auto", XDP_CHOICE_AUTO}, {"native", XDP_CHOICE_NATIVE}, {"generic", XDP_CHOICE_GENERIC}, {0}};

static const struct word trace_choices[] = {
    {"auto", TRACE_AUTO}, {"yes", TRACE_YES}, {"no", TRACE_NO}, {0}};

static const struct word rohc_modes[] = {
    {"u", ROHC_MODE_U}, {"o", ROHC_MODE_O}, {"r", ROHC_MODE_R}, {0}};

/* The values are the profile numbers of RFC 3095 and RFC 3843. */
static const struct word rohc_profiles[] = {{"uncompressed", 0}, {"rtp", 1}, {"udp", 2},
                                            {"esp", 3},          {"ip", 4},  {0}};

static const struct word transports[] = {{"mpls", TRANSPORT_MPLS}, {"udp", TRANSPORT_UDP}, {0}};

static const struct word exp_words[] = {{"dscp", EXP_FROM_DSCP}, {0}};

static const struct word bfd_choices[] = {
    {"auto", BFD_IF_SIGNALLED}, {"yes", BFD_ALWAYS}, {"no", BFD_NEVER}, {0}};

static const struct word off[] = {{"off", 0}, {"no", 0}, {"0", 0}, {0}};

static const struct word links[] = {
    {"udp", LINK_UDP}, {"tty", LINK_TTY}, {"interface", LINK_INTERFACE}, {0}};

static const struct word lmi_forms[] = {{"auto", LMI_AUTO}, {"ansi", LMI_ANSI},
                                        {"q933", LMI_Q933}, {"cisco", LMI_CISCO},
                                        {"none", LMI_NONE}, {0}};

static const struct word lmi_roles[] = {{"dce", LMI_DCE}, {"dte", LMI_DTE}, {0}};

static const struct word sts_sizes[] = {{"1", 1}, {"3", 3}, {"12", 12}, {0}};

const struct key keys[KEY_COUNT] = {
    [KEY_ROUTER_ID] = {NODE("router-id", value_ipv4_address, router_id), .required = true},
    [KEY_ACCESS] = {NODE("access", value_interfaces, access)},
    [KEY_CORE] = {NODE("core", value_interfaces, core), .required = true},
    [KEY_PATH] = {NODE("path", value_word, path), .words = paths},
    [KEY_XDP_MODE] = {NODE("xdp-mode", value_word, xdp_mode), .words = xdp_modes},
    [KEY_TRACE_REDIRECTS] = {NODE("trace-redirects", value_word, trace_redirects),
                             .words = trace_choices},
    [KEY_RUNTIME_DIR] = {NODE("runtime-dir", value_path, runtime_dir)},
    [KEY_METRICS] = {NODE("metrics", value_listen_address, metrics)},
    [KEY_LOCAL_LABELS] = {NODE("local-labels", value_local_labels, local_labels)},
    [KEY_LABEL_RANGE] = {NODE("label-range", value_label_range, label_range)},
    [KEY_DECOMPRESS_CPUS] = {NODE("decompress-cpus", value_cpus, decompress_cpus)},
    [KEY_USER] = {NODE("user", value_text, user)},
    [KEY_LDP_HELLO_HOLD] = {NODE("ldp-hello-hold", value_seconds, ldp_hello_hold), RANGE(1, 65534)},
    [KEY_LDP_KEEPALIVE] = {NODE("ldp-keepalive", value_seconds, ldp_keepalive), RANGE(1, 65535)},
    [KEY_RSVP] = {NODE("rsvp", value_interfaces, rsvp)},
    [KEY_RSVP_BANDWIDTH] = {NODE("rsvp-bandwidth", value_bandwidth, rsvp_bandwidth), .low = 1},
    [KEY_RSVP_REFRESH] = {NODE("rsvp-refresh", value_duration, rsvp_refresh_us),
                          RANGE(200000, 600000000)},
    [KEY_RSVP_LABELS] = {NODE("rsvp-labels", value_label_range, rsvp_labels)},
    [KEY_RSVP_CLASS] = {NODE("rsvp-class", value_code, rsvp_class), RANGE(128, 255)},
    [KEY_RSVP_L3PID] = {NODE("rsvp-l3pid", value_code, rsvp_l3pid), RANGE(0x8849, 0xffff)},

    [KEY_MD5_KEY_FILE] = {PEER("md5-key-file", value_path, md5_key_file)},

    [KEY_TYPE] = {PW("type", value_type, kind), .required = true},
    [KEY_PEER] = {PW("peer", value_address, peer), .required = true},
    [KEY_DESCRIPTION] = {PW("description", value_text, description)},
    [KEY_PW_ID] = {PW("pw-id", value_number, pw_id), RANGE(1, UINT32_MAX)},
    [KEY_GROUP_ID] = {PW("group-id", value_number, group_id), RANGE(0, UINT32_MAX)},
    [KEY_IN_LABEL] = {PW("in-label", value_number, in_label), RANGE(LABEL_MIN, LABEL_MAX)},
    [KEY_OUT_LABEL] = {PW("out-label", value_number, out_label), RANGE(LABEL_MIN, LABEL_MAX)},
    [KEY_TRANSPORT] = {PW("transport", value_word, transport), .words = transports},
    [KEY_LOCAL_ADDRESS] = {PW("local-address", value_address, local_address)},
    [KEY_TUNNEL_LABELS] = {PW("tunnel-labels", value_tunnel_labels, tunnel_labels)},
    [KEY_TUNNEL] = {PW("tunnel", value_text, tunnel)},
    [KEY_EXP] = {PW("exp", value_number, exp), RANGE(0, 7), .words = exp_words},
    [KEY_MTU] = {PW("mtu", value_number, mtu), RANGE(68, 65535)},
    [KEY_BFD] = {PW("bfd", value_word, bfd), .words = bfd_choices},
    [KEY_BFD_INTERVAL] = {PW("bfd-interval", value_duration, bfd_interval_us),
                          RANGE(20000, 10000000)},
    [KEY_SHUTDOWN] = {PW("shutdown", value_flag, shutdown)},

    [KEY_MATCH] = {"match", .section = SECTION_PSEUDOWIRE, .by_type = true},
    [KEY_CONTEXTS] = {TYPED("contexts", value_number, limits.contexts), RANGE(0, 65536)},
    [KEY_TCP_CONTEXTS] = {TYPED("tcp-contexts", value_number, limits.tcp_contexts),
                          RANGE(0, MAX_TCP_CONTEXTS)},
    [KEY_IDLE_TIMEOUT] = {TYPED("idle-timeout", value_seconds, options.idle_timeout),
                          RANGE(1, 86400)},
    [KEY_MAX_HEADER] = {TYPED("max-header", value_number, limits.max_header),
                        RANGE(40, MAX_HEADER)},
    [KEY_BUNDLE] = {TYPED("bundle", value_duration, bundle_us),
                    RANGE(LEAST_BUNDLE_US, MOST_BUNDLE_US), .words = off},
    [KEY_F_MAX_PERIOD] = {TYPED("f-max-period", value_number, limits.f_max_period),
                          RANGE(0, 65535)},
    [KEY_F_MAX_TIME] = {TYPED("f-max-time", value_seconds, limits.f_max_time), RANGE(0, 255)},
    [KEY_LOSS_BURST] = {TYPED("loss-burst", value_number, options.loss_burst),
                        RANGE(0, MAX_LOSS_BURST)},
    [KEY_HEADER_CHECKSUM] = {TYPED("header-checksum", value_flag, options.header_checksum)},
    [KEY_REORDERING] = {TYPED("reordering", value_flag, options.reordering)},
    [KEY_REORDER_DEPTH] = {TYPED("reorder-depth", value_number, options.reorder_depth),
                           RANGE(0, ROHC_MAX_REORDER_DEPTH)},
    [KEY_ROHC_MODE] = {TYPED("rohc-mode", value_word, options.rohc_mode), .words = rohc_modes},
    [KEY_ROHC_PROFILES] = {TYPED("rohc-profiles", value_word_set, limits.profiles),
                           .words = rohc_profiles},
    [KEY_MRRU] = {TYPED("mrru", value_number, limits.mrru), RANGE(0, 65535)},
    [KEY_CALL_BANDWIDTH] = {TYPED("call-bandwidth", value_bandwidth, call_bandwidth)},
    [KEY_PADDING] = {TYPED("padding", value_flag, padding)},

    [KEY_CIRCUIT] = {TYPED("circuit", value_interface, circuit), .required = true},
    [KEY_VLAN] = {TYPED("vlan", value_number, vlan), .required = true, RANGE(1, 4094)},
    [KEY_CONTROL_WORD] = {PW("control-word", value_flag, control_word)},
    [KEY_SEQUENCING] = {TYPED("sequencing", value_flag, sequencing)},
    [KEY_DLCI] = {TYPED("dlci", value_number, on_line.dlci), .required = true, RANGE(16, 1007)},
    [KEY_VPI] = {TYPED("vpi", value_number, on_line.vpi), .required = true, RANGE(0, 4095)},
    [KEY_VCI] = {TYPED("vci", value_number, on_line.vci), .required = true, RANGE(5, 65535)},
    [KEY_MAX_CELLS] = {TYPED("max-cells", value_number, on_line.max_cells), RANGE(1, 58)},
    [KEY_CELL_WAIT] = {TYPED("cell-wait", value_duration, on_line.cell_wait_us),
                       RANGE(100, 100000)},
    [KEY_PAYLOAD_SIZE] = {TYPED("payload-size", value_number, on_line.payload_size),
                          RANGE(32, 2048)},
    [KEY_JITTER_BUFFER] = {TYPED("jitter-buffer", value_duration, on_line.jitter_buffer_us),
                           RANGE(1000, 500000)},
    [KEY_FILLER] = {TYPED("filler", value_code, on_line.filler), RANGE(0, 255)},
    [KEY_STS] = {TYPED("sts", value_word, on_line.sts), .words = sts_sizes},
    [KEY_ECC] = {TYPED("ecc", value_flag, on_line.ecc)},

    [KEY_LINK] = {LINE("link", value_word, link), .required = true, .words = links},
    [KEY_LOCAL] = {LINE("local", value_socket_address, local)},
    [KEY_REMOTE] = {LINE("remote", value_socket_address, remote)},
    [KEY_DEVICE] = {LINE("device", value_text, device)},
    [KEY_SPEED] = {LINE("speed", value_number, speed), RANGE(50, 50000000)},
    [KEY_LMI] = {LINE("lmi", value_word, lmi), .words = lmi_forms},
    [KEY_LMI_ROLE] = {LINE("lmi-role", value_word, lmi_role), .words = lmi_roles},
    [KEY_LMI_INTERVAL] = {LINE("lmi-interval", value_duration, lmi_interval_us),
                          RANGE(100000, 30000000)},

    [KEY_TUNNEL_PEER] = {TUNNEL("peer", value_ipv4_address, peer), .required = true},
    [KEY_BANDWIDTH] = {TUNNEL("bandwidth", value_bandwidth, bandwidth)},
    [KEY_HOPS] = {TUNNEL("hops", value_hops, hops)},
};

bool type_has_key(const struct pw_type *type, enum key_id id)
{
    for (const u8 *key = type->keys; *key != KEY_COUNT; key++)
        if (*key == id)
            return true;
    return !keys[id].by_type;
}
