/*
 * What SAToP and CEM have in common. The line's octets are cut into packets of one size, which
 * leave by the line's own clock, and are played from a jitter buffer. They differ in the packet's
 * header.
 */
#pragma once

#include "circuit/jitter.h"
#include "payload/circuit.h"

#define TDM_PAYLOAD_MAX 2048
#define NO_BOUNDARY     0xffff

/* What a header says. */
struct tdm_header {
    u32 sequence;
    bool no_signal; /* the payload stands for all ones */
    bool is_blank;  /* it stands for all zeros */
    bool losing;    /* the sender is missing our packets */
    bool has_payload;
    u16 boundary; /* where in the payload a structure starts, or NO_BOUNDARY */
};

struct tdm_format {
    u32 sequence_space;
    bool omits_dead_payload;
    u32 (*octets_per_second)(const struct pw_config *config);
    u32 (*structure_size)(const struct pw_config *config); /* NULL if the stream has none */
    u32 (*write)(const struct pw_config *config, const struct tdm_header *header);
    enum reason (*read)(const struct pw_config *config, u32 word, struct tdm_header *header);
};

struct tdm {
    const struct tdm_format *format;
    struct pw pw;

    u32 sequence;
    u32 sent_at;  /* where in the structure the next packet starts */
    u64 heard_ns; /* when the line last gave octets, or a packet was made without */
    bool no_signal;
    u32 size;
    u8 payload[TDM_PAYLOAD_MAX];

    struct jitter_settings settings;
    struct jitter *jitter;
    u32 played_at; /* where in the structure the line is */
    bool is_aligned;
    u8 far_alarms;
};

bool tdm_update(struct tdm *tdm, const struct tdm_format *format, const struct pw *pw);
void tdm_close(void *state);
enum reason tdm_from_attachment(void *state, struct engine_io *io, struct octets octets);
enum reason tdm_from_tunnel(void *state, struct engine_io *io, struct octets labelled);
void tdm_on_time(void *state, struct engine_io *io);

#define TDM_ENGINE(own_update)                        \
    {sizeof(struct tdm),  own_update,      tdm_close, \
     tdm_from_attachment, tdm_from_tunnel, .on_time = tdm_on_time}

bool tdm_validate(const struct tdm_format *format, const struct pw_config *config,
                  struct key_error *error);
void tdm_show(const struct pw_status *status, FILE *out);

/* `unsaid` is what the peer means by naming no size. */
struct pw_down tdm_compare_size(const struct pw_config *config, const struct ldp_pw_fec *fec,
                                u16 unsaid);

extern const struct line_kind tdm_line;

#define TDM_KEYS KEY_CIRCUIT, KEY_PAYLOAD_SIZE, KEY_JITTER_BUFFER, KEY_FILLER
#define TDM_TYPE                                                                    \
    CIRCUIT_TYPE, .needs_control_word = true, .has_no_mtu = true, .show = tdm_show, \
        .line = &tdm_line
#define TDM_DEFAULTS .filler = 0xff, .jitter_buffer_us = 20000
