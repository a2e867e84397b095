#include "circuit/cell.h"

#include <string.h>

/* Each without its highest term, and moved to the top of a word. */
#define HEC_POLYNOMIAL   (0x07U << 24)
#define CRC10_POLYNOMIAL (0x233U << 22)
#define CRC32_POLYNOMIAL 0x04c11db7U

#define HEC_COSET 0x55

#define F4_SEGMENT_VCI    3
#define F4_END_TO_END_VCI 4
#define F5_END_TO_END_PTI 0xa

#define OAM_AIS    0x10 /* fault management, and its first function */
#define OAM_UNUSED 0x6a

/* All of ATM's take the most significant bit first, where Ethernet's takes the least. */
static u32 shift_in(u32 crc, u32 polynomial, u32 bits)
{
    while (bits--)
        crc = crc << 1 ^ (crc >> 31 ? polynomial : 0);
    return crc;
}

static u32 hec_table[256], crc32_table[256];

__attribute__((constructor)) static void make_tables(void)
{
    for (u32 octet = 0; octet < 256; octet++) {
        hec_table[octet] = shift_in(octet << 24, HEC_POLYNOMIAL, 8);
        crc32_table[octet] = shift_in(octet << 24, CRC32_POLYNOMIAL, 8);
    }
}

u8 cell_hec(u32 header)
{
    for (u32 i = 0; i < CELL_HEADER_SIZE; i++)
        header = header << 8 ^ hec_table[header >> 24];
    return header >> 24 ^ HEC_COSET;
}

void cell_write(u8 cell[CELL_SIZE], u32 header, const u8 payload[CELL_PAYLOAD_SIZE])
{
    put32(cell, header);
    cell[CELL_HEADER_SIZE] = cell_hec(header);
    memcpy(cell + CELL_HEADER_SIZE + 1, payload, CELL_PAYLOAD_SIZE);
}

u32 oam_cell_header(u16 vpi, u16 vci)
{
    return (u32)vpi << CELL_VPI_SHIFT |
           (vci ? vci << CELL_VCI_SHIFT | F5_END_TO_END_PTI : F4_END_TO_END_VCI << CELL_VCI_SHIFT);
}

/* Of all but the payload's last ten bits. */
static u16 crc10(const u8 payload[CELL_PAYLOAD_SIZE])
{
    u32 crc = 0;

    for (u32 at = 0; at < CELL_PAYLOAD_SIZE - 2; at++)
        crc = shift_in(crc ^ (u32)payload[at] << 24, CRC10_POLYNOMIAL, 8);
    return shift_in(crc ^ (u32)(payload[CELL_PAYLOAD_SIZE - 2] & 0xfc) << 24, CRC10_POLYNOMIAL,
                    6) >>
           22;
}

void write_ais(u8 payload[CELL_PAYLOAD_SIZE])
{
    payload[0] = OAM_AIS;
    memset(payload + 1, OAM_UNUSED, CELL_PAYLOAD_SIZE - 3);
    put16(payload + CELL_PAYLOAD_SIZE - 2, 0);
    put16(payload + CELL_PAYLOAD_SIZE - 2, crc10(payload));
}

bool cell_is_ais(u32 header, const u8 payload[CELL_PAYLOAD_SIZE], bool of_path)
{
    const u32 vci = (header & CELL_VCI) >> CELL_VCI_SHIFT;
    const bool is_oam = of_path ? vci == F4_SEGMENT_VCI || vci == F4_END_TO_END_VCI
                                : (header & (CELL_IS_ADMIN | CELL_EFCI)) == CELL_IS_ADMIN;

    return is_oam && payload[0] == OAM_AIS &&
           crc10(payload) == (get16(payload + CELL_PAYLOAD_SIZE - 2) & 0x3ff);
}

u32 aal5_crc(struct octets octets)
{
    u32 crc = ~0U;

    for (size_t at = 0; at < octets.size; at++)
        crc = crc << 8 ^ crc32_table[crc >> 24 ^ octets.data[at]];
    return ~crc;
}
