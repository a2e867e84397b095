/* ATM's cells (I.361), their alarm indication signal (I.610), and AAL5's CRC (I.363.5). */
#pragma once

#include "base/octets.h"
#include "wire/bytes.h"

#define CELL_HEADER_SIZE  4
#define CELL_PAYLOAD_SIZE 48
#define CELL_SIZE         53 /* on a line, where the HEC follows the header, */
#define BARE_CELL_SIZE    52 /* and in a pseudowire, where it does not */

/* The header as a number. A UNI's GFC is taken for the top of the VPI. */
#define CELL_VPI_SHIFT 20
#define CELL_VCI_SHIFT 4
#define CELL_VPI       0xfff00000
#define CELL_VCI       0x000ffff0
#define CELL_PTI       0x0000000e
#define CELL_CLP       0x00000001

/* The PTI's bits. */
#define CELL_IS_ADMIN 0x8
#define CELL_EFCI     0x4
#define CELL_IS_LAST  0x2

u8 cell_hec(u32 header);

/* Writes a cell as a line has it. */
void cell_write(u8 cell[CELL_SIZE], u32 header, const u8 payload[CELL_PAYLOAD_SIZE]);

/* The header of an end-to-end OAM cell: F5 on a VC, or F4 on a path if the VCI is 0. */
u32 oam_cell_header(u16 vpi, u16 vci);

void write_ais(u8 payload[CELL_PAYLOAD_SIZE]);

/* Whether it is a sound AIS of that VC or path, for the segment or end to end. */
bool cell_is_ais(u32 header, const u8 payload[CELL_PAYLOAD_SIZE], bool of_path);

u32 aal5_crc(struct octets octets);
