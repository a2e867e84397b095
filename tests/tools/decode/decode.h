/* Prints what the product's parsers find in a capture, under the names of tshark's fields. */
#pragma once

#include "capture/frame.h"

/* A line of the frame's number, the field and the value. */
void field(const char *name, const char *format, ...) __attribute__((format(printf, 2, 3)));

void decode_labels(const struct frame *frame);
void decode_lmi(const struct frame *frame);
void decode_oam(const struct frame *frame);
void decode_rsvp(const struct frame *frame);
