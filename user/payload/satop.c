/* An E1 or a T1 as a stream of bits (RFC 4553), with no RTP header; signalled as in RFC 5287. */
#include "payload/tdm.h"

/* The control word (RFC 4553 section 4.3.1). */
#define L_BIT        0x08000000
#define R_BIT        0x04000000
#define LENGTH_SHIFT 16
#define LENGTH_LIMIT 64

#define WANTS_RTP 0x8000 /* RFC 5287 section 3.8 */

static const struct circuit_options e1_defaults = {TDM_DEFAULTS, .payload_size = 256};
static const struct circuit_options t1_defaults = {TDM_DEFAULTS, .payload_size = 192};

static u32 octets_per_second(const struct pw_config *config)
{
    return (config->kind == PW_SATOP_E1 ? 2048000 : 1544000) / 8;
}

/* RFC 5287 section 3.3. */
static u32 channels_of(const struct pw_config *config)
{
    return config->kind == PW_SATOP_E1 ? 32 : 24;
}

static u32 write_word(const struct pw_config *config, const struct tdm_header *header)
{
    const u32 size = CONTROL_WORD_SIZE + (header->has_payload ? config->on_line.payload_size : 0);

    return (header->no_signal ? L_BIT : 0) | (header->losing ? R_BIT : 0) |
           (size < LENGTH_LIMIT ? size : 0) << LENGTH_SHIFT | header->sequence;
}

static enum reason read_word(const struct pw_config *config, u32 word, struct tdm_header *header)
{
    const u32 length = (word >> LENGTH_SHIFT) % LENGTH_LIMIT;

    *header = (struct tdm_header){(u16)word, .no_signal = word & L_BIT, .losing = word & R_BIT,
                                  .has_payload = !(word & L_BIT), .boundary = NO_BOUNDARY};
    if (word >> 28)
        return REASON_BAD_CONTROL;
    return header->has_payload && length &&
                   length - CONTROL_WORD_SIZE != config->on_line.payload_size
               ? REASON_BAD_FRAME
               : REASON_NONE;
}

static const struct tdm_format format = {1 << 16, .omits_dead_payload = true,
                                         .octets_per_second = octets_per_second,
                                         .write = write_word, .read = read_word};

static bool update(void *state, const struct pw *pw, const struct engine_stats *stats UNUSED)
{
    return tdm_update(state, &format, pw);
}

static bool validate(const struct pw_config *config, struct key_error *error)
{
    return tdm_validate(&format, config, error);
}

static void advertise(const struct pw_config *config, struct ldp_pw_fec *fec)
{
    fec->payload_size = config->on_line.payload_size;
    fec->bit_rate = channels_of(config);
}

static struct pw_down compare(const struct pw_config *config, const struct ldp_pw_fec *fec)
{
    if (fec->bit_rate && fec->bit_rate != channels_of(config))
        return pw_down_because(PW_DOWN_PARAMETER_MISMATCH,
                               "local bit rate %u, remote %u, in 64 kbit/s", channels_of(config),
                               fec->bit_rate);
    if (fec->tdm_options & WANTS_RTP)
        return pw_down_because(PW_DOWN_PARAMETER_MISMATCH, "the peer expects an RTP header");
    return tdm_compare_size(config, fec, pw_type_of(config->kind)->line_defaults->payload_size);
}

static const struct engine engine = TDM_ENGINE(update);

#define SATOP_TYPE                                                                  \
    TDM_TYPE, .keys = KEYS(TDM_KEYS), .validate = validate, .advertise = advertise, \
        .compare = compare, .engine = &engine

const struct pw_type satop_e1_payload = {
    .name = "satop-e1", .kind = PW_SATOP_E1, SATOP_TYPE, .line_defaults = &e1_defaults};

const struct pw_type satop_t1_payload = {
    .name = "satop-t1", .kind = PW_SATOP_T1, SATOP_TYPE, .line_defaults = &t1_defaults};
