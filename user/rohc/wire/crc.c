#include "rohc/wire/crc.h"

/* The polynomials, with the lowest power in the highest bit (RFC 4815 section 2.1). */
static const u8 polynomials[CRC_KINDS] = {[CRC_3] = 0x06, [CRC_7] = 0x79, [CRC_8] = 0xe0};
#define FCS_POLYNOMIAL 0xedb88320

struct crc rohc_crcs[CRC_KINDS];
static u32 fcs_table[256];

static u32 shift_octet(u32 state, u32 polynomial)
{
    for (u32 bit = 0; bit < 8; bit++)
        state = state >> 1 ^ (state & 1 ? polynomial : 0);
    return state;
}

__attribute__((constructor)) static void fill_tables(void)
{
    for (u32 octet = 0; octet < 256; octet++) {
        fcs_table[octet] = shift_octet(octet, FCS_POLYNOMIAL);
        for (u32 kind = 0; kind < CRC_KINDS; kind++) {
            u32 state = octet;

            for (u32 slice = 0; slice < CRC_SLICES; slice++) {
                state = shift_octet(state, polynomials[kind]);
                rohc_crcs[kind].slice[slice][octet] = state;
            }
        }
    }
}

u8 rohc_crc_add(const struct crc *crc, u8 state, const u8 *octets, u32 count)
{
    for (; count >= CRC_SLICES; count -= CRC_SLICES, octets += CRC_SLICES)
        state = crc_add_short(crc, state, octets, CRC_SLICES);
    while (count--)
        state = crc_add_short(crc, state, octets++, 1);
    return state;
}

u8 rohc_crc8_around(const u8 *octets, u32 count, u32 field)
{
    const struct crc *const crc = &rohc_crcs[CRC_8];
    const u8 zero = 0;
    u8 state = rohc_crc_add(crc, crc_preset(CRC_8), octets, field);

    state = crc_add_short(crc, state, &zero, 1);
    return rohc_crc_add(crc, state, octets + field + 1, count - field - 1);
}

u32 rohc_fcs_add(u32 state, const u8 *octets, u32 count)
{
    while (count--)
        state = state >> 8 ^ fcs_table[(state ^ *octets++) & 0xff];
    return state;
}
