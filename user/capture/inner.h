/* Takes off one tunnel's headers, or one stack of labels, in a capture. */
#pragma once

#include "capture/frame.h"

enum wrapper {
    WRAPPER_NONE,
    WRAPPER_MIRROR, /* ERSPAN, which is only how the capture reached the analyser */
    WRAPPER_TUNNEL,
};

/* Says what kind of wrapper the IP packet is, and unless it is none, gives what it holds. */
enum wrapper packet_unwrap(const struct network_packet *packet, struct network_packet *inner);

/* Takes the label stack off an MPLS packet, and gives its last label. False if it has no end. */
bool pop_labels(struct network_packet *packet, u32 *label);

/* The IP packet under an MPLS packet's labels; with `bridged`, also in an Ethernet pseudowire. */
bool find_labelled_ip(const struct network_packet *packet, bool bridged, struct network_packet *ip);

/* What follows a whole datagram's IP header and IPv6 options; or nothing, and a protocol of 0. */
struct network_packet packet_transport(const struct network_packet *ip, u8 *protocol);
