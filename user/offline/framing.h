/* The pseudowire that a capture stands for: its settings, labels and control parameter. */
#pragma once

#include "capture/frame.h"
#include "codec/endpoint.h"
#include "tunnel/tunnel.h"

#define CAPTURE_TUNNEL_LABEL 1001
#define CAPTURE_PW_LABEL     2001

/* A kind of core. Only an Ethernet one is taken to switch labels; the others lead to the peer. */
struct framing {
    const char *name;
    const char *title;
    const struct tunnel_type *type;
    u8 ip_version; /* of the outer header */
    u8 tunnel_labels;
};

#define FRAMING_COUNT 6

extern const struct framing framings[FRAMING_COUNT]; /* Ethernet is the first */

const struct framing *framing_named(const char *name);
struct encap framing_encap(const struct framing *framing);

/* The size on the link of a plain IP packet, and of this many octets behind the labels. */
u32 framing_plain_size(const struct framing *framing, u32 ip_size);
u32 framing_carried_size(const struct framing *framing, const struct encap *encap, u32 size);

#define USUAL_MTU 1500

/* What a bundle may take of that. */
u32 framing_room(const struct encap *encap);

/* The packet behind a control parameter that is known to be sound, with no padding. */
struct hc_packet packet_behind_control(struct octets payload);

#define FRAMING_HEADER_MAX (LINK_HEADER_MAX + TUNNEL_HEADER_MAX + HC_CONTROL_SIZE)

/* Writes all that goes before `packet` on the link, and returns its size. */
u32 framing_write_header(const struct framing *framing, const struct encap *encap, u32 dscp,
                         const struct hc_packet *packet, u8 header[FRAMING_HEADER_MAX]);

/* The defaults of a pseudowire with no way back for feedback. */
struct endpoint_settings capture_settings(enum pw_kind kind);

/* Finds the compressed packet in what followed the labels, or says why there is none. */
enum reason read_control(const struct network_packet *payload, struct hc_packet *packet);
