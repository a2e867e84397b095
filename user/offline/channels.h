/*
 * A host decompressor for each PW label of a capture. Past MAX_CHANNELS labels, one that has been
 * quiet gives up its place and its contexts.
 */
#pragma once

#include "base/error.h"
#include "codec/endpoint.h"
#include "pw/pw.h"

#define MAX_CHANNELS MAX_PSEUDOWIRES

struct channels;

struct channels *channels_new(const struct endpoint_settings *settings, struct error *error);
void channels_free(struct channels *channels);

/* The endpoint lasts until the next call. */
struct endpoint *channels_get(struct channels *channels, u32 label, struct error *error);
