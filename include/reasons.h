/*
 * Why a packet did not take the pseudowire, or did not leave it. This one list gives the enum, the
 * text in `show` and the metric labels.
 */
#pragma once

/* What became of the packet. */
enum fate {
    FATE_CARRIED,  /* it was sent or delivered */
    FATE_PASSED,   /* it went, untouched, to the kernel's ordinary path */
    FATE_DROPPED,  /* it is gone */
    FATE_CONSUMED, /* it was meant for the codec itself, and has done its job */
};

/* Each row: identifier, name, fate, meaning. Counters are stored in this order. */
#define REASONS(X)                                                                                 \
    X(NONE, "none", CARRIED, "carried by the pseudowire")                                          \
    X(NOT_IP, "not_ip", PASSED, "not an IPv4 or IPv6 packet")                                      \
    X(NO_MATCH, "no_match", PASSED, "no match rule selects it")                                    \
    X(NOT_OUR_ADDRESS, "not_our_address", PASSED, "sent to another Ethernet address or VLAN")      \
    X(LOCAL, "local", PASSED, "addressed to this machine, or not to be routed")                    \
    X(TTL_EXPIRING, "ttl_expiring", PASSED, "its TTL or hop limit runs out here")                  \
    X(TOO_BIG, "too_big", PASSED, "too big for the core once labelled")                            \
    X(BAD_IP_HEADER, "bad_ip_header", PASSED, "a wrong IP header or IPv4 header checksum")         \
    X(BAD_LENGTH, "bad_length", PASSED, "truncated, or its length fields disagree")                \
    X(NOT_COMPRESSIBLE, "not_compressible", PASSED, "the scheme does not compress its headers")    \
    X(OFFLOADED, "offloaded", PASSED, "its checksum or segmentation is left to offload")           \
    X(NO_FREE_CONTEXT, "no_free_context", PASSED, "every context is in use")                       \
    X(MIN_WRAP, "min_wrap", PASSED, "IPHC must wait before it uses a generation")                  \
    X(CONTEXT_BUSY, "context_busy", PASSED, "another CPU was using its context")                   \
    X(NO_ROOM, "no_room", PASSED, "its buffer could not be resized")                               \
    X(PSEUDOWIRE_DOWN, "pseudowire_down", PASSED, "the pseudowire cannot forward")                 \
    X(NOT_MPLS, "not_mpls", PASSED, "not an MPLS frame")                                           \
    X(FOREIGN_LABEL, "foreign_label", PASSED, "its labels are not ours")                           \
    X(ROUTER_ALERT, "router_alert", PASSED, "it carries a router alert")                           \
    X(FLOW_CONTROL, "flow_control", PASSED, "a PAUSE frame, which is for this link alone")         \
    X(BAD_CONTROL, "bad_control", DROPPED, "a malformed control parameter or control word")        \
    X(WRONG_PACKET_TYPE, "wrong_packet_type", DROPPED, "a packet type of another scheme")          \
    X(MALFORMED, "malformed", DROPPED, "a compressed header that breaks the format")               \
    X(CID_OUT_OF_RANGE, "cid_out_of_range", DROPPED, "a CID above those that this end allows")     \
    X(NO_CONTEXT, "no_context", DROPPED, "its context is missing or awaits repair")                \
    X(SEQUENCE_GAP, "sequence_gap", DROPPED, "too many packets before it were lost")               \
    X(BAD_CHECKSUM, "bad_checksum", DROPPED, "the restored header failed its checksum or CRC")     \
    X(LATE, "late", DROPPED, "a duplicate, or too late to restore")                                \
    X(BAD_FRAME, "bad_frame", DROPPED, "a frame or cell of the wrong size or form")                \
    X(FRAME_TOO_BIG, "frame_too_big", DROPPED, "a frame above the next link's MTU")                \
    X(OUT_OF_ORDER, "out_of_order", DROPPED, "a frame that a later one has overtaken")             \
    X(MISMATCH, "mismatch", DROPPED, "the circuit's ends do not agree")                            \
    X(CIRCUIT_DOWN, "circuit_down", DROPPED, "the attachment circuit is down")                     \
    X(OVERLOAD, "overload", DROPPED, "a queue was full, or its context stayed busy")               \
    X(SEND_FAILED, "send_failed", DROPPED, "the kernel refused to resize or send it")              \
    X(FEEDBACK, "feedback", CONSUMED, "feedback for this end's compressor")                        \
    X(CONTEXT_ONLY, "context_only", CONSUMED, "a ROHC IR that carries no packet")                  \
    X(SEGMENT, "segment", CONSUMED, "part of a ROHC packet, kept until the rest arrives")          \
    X(OTHER_ROUTE, "other_route", PASSED, "the kernel routes it another way than the pseudowire")  \
    X(SPLIT_HEADER, "split_header", PASSED, "the driver kept its headers out of XDP's reach")      \
    X(NO_REDIRECT, "no_redirect", PASSED, "XDP has failed to redirect from this port")             \
    X(REDIRECT_FAILED, "redirect_failed", DROPPED, "XDP redirected it, and the kernel dropped it") \
    X(WRONG_PEER, "wrong_peer", DROPPED, "not in UDP from the pseudowire's own peer")              \
    X(BAD_TUNNEL, "bad_tunnel", DROPPED, "an outer IP or UDP header with a wrong length or sum")   \
    X(OAM, "oam", CONSUMED, "BFD or ping, on the associated channel")                              \
    X(BAD_OAM, "bad_oam", DROPPED, "malformed or not agreed, on the associated channel")           \
    X(RATE_LIMITED, "rate_limited", DROPPED, "one ping too many to answer")                        \
    X(BAD_BUNDLE, "bad_bundle", DROPPED, "a malformed bundle, from the fault to its end")          \
    X(NO_PATH, "no_path", DROPPED, "the pseudowire is down, and a line has no other way")          \
    X(BAD_FCS, "bad_fcs", DROPPED, "a wrong FCS, HEC, CRC or ECC")                                 \
    X(UNKNOWN_CHANNEL, "unknown_channel", DROPPED, "no pseudowire has its DLCI, VPI or VCI")       \
    X(REASSEMBLY, "reassembly", DROPPED,                                                           \
      "an AAL5 frame that was aborted, lost cells or never ended")                                 \
    X(LMI, "lmi", CONSUMED, "Frame Relay's link management")                                       \
    X(IDLE_CELL, "idle_cell", CONSUMED, "an idle or unassigned cell")                              \
    X(NOT_ADMITTED, "not_admitted", PASSED, "RSVP-TE has not admitted its call")                   \
    X(TOO_SHORT, "too_short", PASSED, "Ethernet would pad it, and its LSP has no length")

enum reason {
#define X(identifier, name, fate, meaning) REASON_##identifier,
    REASONS(X)
#undef X
    REASON_COUNT
};
