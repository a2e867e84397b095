#include "capture/pcapng_writer.h"

#include <stdint.h>
#include <string.h>

#include "base/octets.h"
#include "capture/pcapng.h"

#define BLOCK_INTERFACE  1
#define BLOCK_STATISTICS 5
#define BLOCK_PACKET     6

#define BYTE_ORDER_MAGIC 0x1a2b3c4d

#define OPTION_COMMENT    1
#define OPTION_NAME       2 /* of an interface */
#define OPTION_FLAGS      2 /* of a packet */
#define OPTION_DROPS      5
#define OPTION_RESOLUTION 9

#define FLAG_INBOUND  1
#define FLAG_OUTBOUND 2

/* One with no value is left out. */
struct option {
    u16 code;
    struct octets value;
};

#define OCTETS_OF(object) ((struct octets){(const u8 *)&(object), sizeof(object)})

static size_t padded(size_t size)
{
    return (size + 3) & ~(size_t)3;
}

static void write_padded(FILE *file, struct octets octets)
{
    if (!octets.size)
        return;
    fwrite(octets.data, 1, octets.size, file);
    fwrite("\0\0\0", 1, padded(octets.size) - octets.size, file);
}

/* Everything is in this machine's byte order, which the section's header tells. */
static void write_block(FILE *file, u32 type, struct octets fixed, struct octets data,
                        const struct option *options, size_t count)
{
    const u32 end_of_options = 0;
    u32 size = 4 * sizeof(u32) + fixed.size + padded(data.size);

    for (size_t i = 0; i < count; i++)
        size += options[i].value.size ? sizeof(u32) + padded(options[i].value.size) : 0;
    write_padded(file, OCTETS_OF(type));
    write_padded(file, OCTETS_OF(size));
    write_padded(file, fixed);
    write_padded(file, data);
    for (size_t i = 0; i < count; i++) {
        const u16 header[] = {options[i].code, options[i].value.size};

        if (options[i].value.size)
            write_padded(file, OCTETS_OF(header));
        write_padded(file, options[i].value);
    }
    write_padded(file, OCTETS_OF(end_of_options));
    write_padded(file, OCTETS_OF(size));
}

static struct octets text_of(const char *text)
{
    return (struct octets){(const u8 *)text, text ? strlen(text) : 0};
}

void pcapng_write_section(FILE *file)
{
    const struct {
        u32 magic;
        u16 version[2];
        u64 size;
    } fixed = {BYTE_ORDER_MAGIC, {1, 0}, UINT64_MAX};

    write_block(file, PCAPNG_SECTION, OCTETS_OF(fixed), (struct octets){0}, NULL, 0);
}

void pcapng_write_interface(FILE *file, u16 link_type, const char *name, u32 snap_size)
{
    const struct {
        u16 link_type[2];
        u32 snap_size;
    } fixed = {{link_type}, snap_size};
    const u8 nanoseconds = 9;
    const struct option options[] = {{OPTION_NAME, text_of(name)},
                                     {OPTION_RESOLUTION, OCTETS_OF(nanoseconds)}};

    write_block(file, BLOCK_INTERFACE, OCTETS_OF(fixed), (struct octets){0}, options,
                ARRAY_SIZE(options));
}

void pcapng_write_frame(FILE *file, u32 interface, const struct frame *frame, bool outbound,
                        const char *comment)
{
    const u32 fixed[] = {interface, frame->time_ns >> 32, frame->time_ns, frame->size,
                         frame->size + frame->missing};
    const u32 flags = outbound ? FLAG_OUTBOUND : FLAG_INBOUND;
    const struct option options[] = {{OPTION_FLAGS, OCTETS_OF(flags)},
                                     {OPTION_COMMENT, text_of(comment)}};

    write_block(file, BLOCK_PACKET, OCTETS_OF(fixed), (struct octets){frame->data, frame->size},
                options, ARRAY_SIZE(options));
}

void pcapng_write_drops(FILE *file, u32 interface, u64 time_ns, u64 drops)
{
    const u32 fixed[] = {interface, time_ns >> 32, time_ns};

    write_block(file, BLOCK_STATISTICS, OCTETS_OF(fixed), (struct octets){0},
                &(struct option){OPTION_DROPS, OCTETS_OF(drops)}, 1);
}
