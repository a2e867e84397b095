/*
 * Structured SONET/SDH circuit emulation (RFC 5143). The line carries one path's SPEs end to end,
 * each from its J1 octet, and no transport overhead. So no pointer is ever adjusted.
 */
#include "payload/tdm.h"

#define STS1_SPE_SIZE   783
#define SPES_PER_SECOND 8000

#define LEAST_PAYLOAD 48 /* RFC 4906 section 6.1 */
#define MOST_PAYLOAD  1023

/* The header (section 4). Its first nibble is never 1, so the associated channel can be told from
 * it. */
#define D_BIT          0x80000000
#define R_BIT          0x40000000
#define SEQUENCE_SHIFT 18
#define POINTER_SHIFT  8
#define FIELD_MASK     0x3ff
#define NO_POINTER     0x3ff
#define AIS_P          0x000000c0 /* N and P together */
#define ECC_BITS       6

/* The rows of appendix B's check matrix, each over the whole header. */
static const u32 ecc_rows[ECC_BITS] = {0xf88fa2e0, 0xf4485fd0, 0x8f2e3cc8,
                                       0x4f19f344, 0x22fcfa82, 0x11f337c1};

static u32 syndrome_of(u32 word)
{
    u32 syndrome = 0;

    for (u32 row = 0; row < ECC_BITS; row++)
        syndrome = syndrome << 1 | __builtin_parity(word & ecc_rows[row]);
    return syndrome;
}

/* False if more than one bit is wrong. */
static bool correct(u32 *word)
{
    const u32 syndrome = syndrome_of(*word);

    for (u32 bit = 1; syndrome && bit; bit <<= 1) {
        if (syndrome_of(bit) == syndrome) {
            *word ^= bit;
            return true;
        }
    }
    return !syndrome;
}

static u32 spe_size(const struct pw_config *config)
{
    return STS1_SPE_SIZE * config->on_line.sts;
}

static u32 octets_per_second(const struct pw_config *config)
{
    return SPES_PER_SECOND * spe_size(config);
}

static u32 write_header(const struct pw_config *config, const struct tdm_header *header)
{
    const u32 word = (header->losing ? R_BIT : 0) | header->sequence << SEQUENCE_SHIFT |
                     (header->boundary == NO_BOUNDARY ? NO_POINTER : header->boundary)
                         << POINTER_SHIFT |
                     (header->no_signal ? AIS_P : 0);

    return word | (config->on_line.ecc ? syndrome_of(word) : 0);
}

/* A packet with the D bit has no payload, and stands for AIS-P or an unequipped path (section 5.3).
 */
static enum reason read_header(const struct pw_config *config, u32 word, struct tdm_header *header)
{
    if (config->on_line.ecc && !correct(&word))
        return REASON_BAD_FCS;

    const u32 pointer = word >> POINTER_SHIFT & FIELD_MASK;
    const bool is_ais = (word & AIS_P) == AIS_P;

    *header = (struct tdm_header){word >> SEQUENCE_SHIFT & FIELD_MASK,
                                  is_ais,
                                  word & D_BIT && !is_ais,
                                  word & R_BIT,
                                  !(word & D_BIT),
                                  pointer == NO_POINTER || is_ais ? NO_BOUNDARY : pointer};
    return pointer != NO_POINTER && pointer >= config->on_line.payload_size ? REASON_BAD_CONTROL
                                                                            : REASON_NONE;
}

static const struct tdm_format format = {FIELD_MASK + 1, false,        octets_per_second,
                                         spe_size,       write_header, read_header};

static bool update(void *state, const struct pw *pw, const struct engine_stats *stats UNUSED)
{
    return tdm_update(state, &format, pw);
}

/* A packet has room for only one pointer, so it may not hold two J1 octets. */
static bool validate(const struct pw_config *config, struct key_error *error)
{
    const u32 most = config->on_line.sts == 1 ? STS1_SPE_SIZE : MOST_PAYLOAD;

    if (config->on_line.payload_size < LEAST_PAYLOAD || config->on_line.payload_size > most)
        return fail_key(error, KEY_PAYLOAD_SIZE, "expected %d to %u with sts = %u", LEAST_PAYLOAD,
                        most, config->on_line.sts);
    return tdm_validate(&format, config, error);
}

static void advertise(const struct pw_config *config, struct ldp_pw_fec *fec)
{
    fec->payload_size = config->on_line.payload_size;
}

static struct pw_down compare(const struct pw_config *config, const struct ldp_pw_fec *fec)
{
    return tdm_compare_size(config, fec, 0);
}

const struct pw_type cem_payload = {
    .name = "cem",
    .kind = PW_CEM,
    TDM_TYPE,
    .keys = KEYS(TDM_KEYS, KEY_STS, KEY_ECC),
    .validate = validate,
    .advertise = advertise,
    .compare = compare,
    .engine = &(const struct engine)TDM_ENGINE(update),
    .line_defaults = &(const struct circuit_options){TDM_DEFAULTS, .payload_size = STS1_SPE_SIZE,
                                                     .sts = 1, .ecc = true},
};
