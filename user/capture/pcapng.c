#include "capture/pcapng.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

#include "base/clock.h"
#include "wire/bytes.h"

#define BLOCK_INTERFACE       1
#define BLOCK_OLD_PACKET      2
#define BLOCK_SIMPLE_PACKET   3
#define BLOCK_ENHANCED_PACKET 6

#define BYTE_ORDER_MAGIC           0x1a2b3c4d
#define OPTION_RESOLUTION          9
#define OPTION_TIME_OFFSET         14
#define RESOLUTION_IS_POWER_OF_TWO 0x80

/* The type and the length come before a block's body, and the length again after it. */
#define BLOCK_HEAD_SIZE     8
#define BLOCK_FRAMING_SIZE  12
#define MAX_BLOCK_SIZE      (16 << 20)
#define MAX_PORTS           4096
#define INTERFACE_BODY_SIZE 8
#define PACKET_BODY_SIZE    20
#define MICROSECONDS        1000000

struct interface {
    u32 link_type;
    u32 snapshot_length;
    u64 ticks_per_second;
    u64 offset_seconds;
};

struct pcapng {
    FILE *file;
    bool swapped;
    bool precise;
    u64 last_time_ns; /* stands in for the time that a simple packet block lacks */
    u32 interface_count;
    struct interface interfaces[MAX_PORTS];
    u32 type; /* of the block last read */
    u32 body_size;
    u8 block[MAX_BLOCK_SIZE];
};

struct pcapng *pcapng_new(FILE *file)
{
    struct pcapng *const pcapng = calloc(1, sizeof(*pcapng));

    if (pcapng)
        pcapng->file = file;
    return pcapng;
}

void pcapng_free(struct pcapng *pcapng)
{
    free(pcapng);
}

bool pcapng_is_precise(const struct pcapng *pcapng)
{
    return pcapng->precise;
}

static u16 number16(const struct pcapng *pcapng, const u8 *at)
{
    return pcapng->swapped ? __builtin_bswap16(*(const raw16 *)at) : *(const raw16 *)at;
}

static u32 number32(const struct pcapng *pcapng, const u8 *at)
{
    return pcapng->swapped ? __builtin_bswap32(*(const raw32 *)at) : *(const raw32 *)at;
}

static u64 number64(const struct pcapng *pcapng, const u8 *at)
{
    return pcapng->swapped ? __builtin_bswap64(*(const raw64 *)at) : *(const raw64 *)at;
}

static bool read_part(struct pcapng *pcapng, u32 from, u32 to, struct error *why)
{
    if (fread(pcapng->block + from, 1, to - from, pcapng->file) == to - from)
        return true;
    return ferror(pcapng->file) ? fail_errno(why, errno, "cannot read")
                                : fail(why, "the file is truncated inside a block");
}

static bool read_block(struct pcapng *pcapng, struct error *why)
{
    const u8 *const block = pcapng->block;

    if (!read_part(pcapng, 0, BLOCK_FRAMING_SIZE, why))
        return false;
    if (number32(pcapng, block) == PCAPNG_SECTION) {
        pcapng->swapped = *(const raw32 *)(block + BLOCK_HEAD_SIZE) != BYTE_ORDER_MAGIC;
        pcapng->interface_count = 0;
        if (number32(pcapng, block + BLOCK_HEAD_SIZE) != BYTE_ORDER_MAGIC)
            return fail(why, "a section header has no byte-order mark");
    }

    const u32 size = number32(pcapng, block + 4);

    if (size < BLOCK_FRAMING_SIZE || size > MAX_BLOCK_SIZE || size % 4)
        return fail(why, "a block has an impossible length of %u", size);
    if (!read_part(pcapng, BLOCK_FRAMING_SIZE, size, why))
        return false;
    pcapng->type = number32(pcapng, block);
    pcapng->body_size = size - BLOCK_FRAMING_SIZE;
    return number32(pcapng, block + size - 4) == size ||
           fail(why, "the two lengths of a block disagree");
}

/* Returns 0 if the count does not fit. */
static u64 ticks_per_second(u8 resolution)
{
    const u64 base = resolution & RESOLUTION_IS_POWER_OF_TWO ? 2 : 10;
    u64 ticks = 1;

    for (u8 power = resolution & ~RESOLUTION_IS_POWER_OF_TWO; power; power--)
        if (__builtin_mul_overflow(ticks, base, &ticks))
            return 0;
    return ticks;
}

static bool add_interface(struct pcapng *pcapng, const u8 *body, struct error *why)
{
    if (pcapng->body_size < INTERFACE_BODY_SIZE)
        return fail(why, "an interface block is too short");
    if (pcapng->interface_count == MAX_PORTS)
        return fail(why, "more than %d interfaces", MAX_PORTS);

    struct interface interface = {number16(pcapng, body), number32(pcapng, body + 4), MICROSECONDS,
                                  0};

    for (u32 at = INTERFACE_BODY_SIZE; at + 4 <= pcapng->body_size;) {
        const u16 code = number16(pcapng, body + at);
        const u16 size = number16(pcapng, body + at + 2);
        const u8 *const value = body + at + 4;

        at += 4 + roundup(size, 4);
        if (at > pcapng->body_size)
            return fail(why, "an interface option overruns its block");
        if (code == OPTION_RESOLUTION && size == 1)
            interface.ticks_per_second = ticks_per_second(*value);
        if (code == OPTION_TIME_OFFSET && size == sizeof(u64))
            interface.offset_seconds = number64(pcapng, value);
    }
    if (!interface.ticks_per_second)
        return fail(why, "an interface has an impossible time resolution");
    pcapng->precise |= interface.ticks_per_second > MICROSECONDS;
    pcapng->interfaces[pcapng->interface_count++] = interface;
    return true;
}

static u64 time_ns(const struct interface *interface, u64 ticks)
{
    const u64 rate = interface->ticks_per_second;
    const u64 fraction = (unsigned __int128)(ticks % rate) * NS_PER_SECOND / rate;

    return (ticks / rate + interface->offset_seconds) * NS_PER_SECOND + fraction;
}

static bool take_packet(struct pcapng *pcapng, const u8 *body, struct frame *frame,
                        struct error *why)
{
    const bool simple = pcapng->type == BLOCK_SIMPLE_PACKET;
    const u32 data_at = simple ? 4 : PACKET_BODY_SIZE;

    if (pcapng->body_size < data_at)
        return fail(why, "a packet block is too short");

    const u32 named =
        pcapng->type == BLOCK_OLD_PACKET ? number16(pcapng, body) : number32(pcapng, body);
    const u32 index = simple ? 0 : named;

    if (index >= pcapng->interface_count)
        return fail(why, "its interface, %u, has not been described", index);

    const struct interface *const interface = &pcapng->interfaces[index];
    const u32 wire_size = number32(pcapng, body + data_at - 4);
    const u32 size = simple ? MIN(wire_size, interface->snapshot_length ?: wire_size)
                            : number32(pcapng, body + 12);

    if (size > pcapng->body_size - data_at)
        return fail(why, "its length, %u, overruns its block", size);
    if (!simple)
        pcapng->last_time_ns =
            time_ns(interface, (u64)number32(pcapng, body + 4) << 32 | number32(pcapng, body + 8));
    *frame = (struct frame){body + data_at, size, MAX(wire_size, size) - size, interface->link_type,
                            pcapng->last_time_ns};
    return true;
}

static bool at_end(FILE *file)
{
    return ungetc(getc(file), file) == EOF && !ferror(file);
}

enum read_result pcapng_next(struct pcapng *pcapng, struct frame *frame, struct error *why)
{
    const u8 *const body = pcapng->block + BLOCK_HEAD_SIZE;

    while (!at_end(pcapng->file)) {
        if (!read_block(pcapng, why))
            return READ_FAILED;

        const u32 type = pcapng->type;

        if (type == BLOCK_ENHANCED_PACKET || type == BLOCK_SIMPLE_PACKET ||
            type == BLOCK_OLD_PACKET)
            return take_packet(pcapng, body, frame, why) ? READ_FRAME : READ_FAILED;
        if (type == BLOCK_INTERFACE && !add_interface(pcapng, body, why))
            return READ_FAILED;
    }
    return READ_END;
}
