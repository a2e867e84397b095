/* The pseudowire that a capture stands for: its settings, labels and control parameter. */
#pragma once

#include "capture/frame.h"
#include "codec/endpoint.h"
#include "wire/mpls.h"

#define CAPTURE_TUNNEL_LABEL 1001
#define CAPTURE_PW_LABEL     2001
#define CAPTURE_SHIM_SIZE    (2 * MPLS_ENTRY_SIZE + HC_CONTROL_SIZE)

/* The defaults of a pseudowire with no way back for feedback. */
struct endpoint_settings capture_settings(enum pw_kind kind);

/* What goes before `packet`, which is the compressed form of `ip`. */
void write_shim(u8 shim[CAPTURE_SHIM_SIZE], const u8 *ip, const struct hc_packet *packet);

/* Takes the label stack off an MPLS packet, and gives its last label. False if it has no end. */
bool pop_labels(struct network_packet *packet, u32 *label);

/* Finds the compressed packet in what followed the labels, or says why there is none. */
enum reason read_control(const struct network_packet *payload, struct hc_packet *packet);
