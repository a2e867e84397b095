/*
 * Recirculation goes through a private veth pair. What is sent into its entrance, whose offloads
 * are all off, reaches its exit segmented and with finished checksums. There the XDP code does its
 * usual work, and a tc program sends the result on, through the qdisc or into the kernel's receive
 * path.
 *
 * A frame goes through the recirculation veth, or goes to the slow path, with this metadata in
 * front of it.
 */
#pragma once

#include "base.h"

#define ETHER_META 0x88b5 /* IEEE 802's EtherType for local experiments */

#define PRIORITY_CONTROL 7 /* TC_PRIO_CONTROL, for feedback */

/* The longest IP packet for the slow path. Its frame must lie in one page at both ends. */
#define SLOW_PATH_PACKET_MAX 3072

enum action {
    ACTION_SEND,      /* send the frame, as it is, on `ifindex` */
    ACTION_RECEIVE,   /* give it, as it is, to the kernel as if received on `ifindex` */
    ACTION_ROUTED,    /* it was about to leave on `ifindex`: compress it, or else send it */
    ACTION_ACCESS,    /* slow path: it came in on `ifindex`, and its TTL is still to be lowered */
    ACTION_CORE,      /* it came in on `ifindex` under one of our PW labels */
    ACTION_CIRCUIT,   /* it came in on the attachment circuit `ifindex` */
    ACTION_UNWRAP,    /* as ACTION_CORE, but its labels are still inside UDP */
    ACTION_CHANNEL,   /* as ACTION_CORE, and it is for the associated channel */
    ACTION_PROBE,     /* as ACTION_SEND, and it is `hcpw ping`'s */
    ACTION_BUNDLE,    /* slow path: it is compressed, and starts with a struct bundle_note */
    ACTION_SPLIT,     /* as ACTION_CORE, for tc to split because no slow path does */
    ACTION_SUBFRAME,  /* a copy of that bundle, which is to be cut down to `subframe` */
    ACTION_UNBUNDLED, /* as ACTION_CORE, once it has come out of a bundle or past them */
    ACTION_TAP,       /* a copy of what the slow path has handled, for `hcpw capture` */
};

/* It has the size of an Ethernet header, and ends like one. */
struct frame_meta {
    u32 ifindex;
    union {
        u32 priority; /* the packet's skb->priority, which a veth would clear */
        struct {
            u16 at;
            u16 size; /* under its type, in the top four bits */
        } subframe;
        struct {
            u16 point;
            u16 reason;
        } tap;
    };
    u16 pseudowire;
    u8 action;
    u8 payload_at; /* the IP header or the control parameter, counted from the frame's start */
    u16 ether_type;
} __attribute__((packed, aligned(2)));

#define SUBFRAME_TYPE_SHIFT 12

/* It takes the place of the Ethernet destination, which the slow path writes anew. */
struct bundle_note {
    u32 flow; /* any number but 0 that the flow's packets share */
    u16 dscp;
} __attribute__((packed, aligned(2)));

/* Of the actions under which a frame goes to the slow path. */
INLINE bool is_from_core(enum action action)
{
    return action == ACTION_CORE || action == ACTION_CHANNEL;
}
