/* What these tests share: the engine in hand, and frames as hexadecimal. */
#pragma once

#include <criterion/criterion.h>

#include "support/circuit_end.h"

static struct simulated_io *world;

static inline void close_end(void)
{
    if (world)
        simulated_close(world);
    world = NULL;
}

static inline void open_end(const char *settings)
{
    close_end();
    world = open_circuit_end(settings);
}

#define HEX(text) ((struct packet[]){hex_packet(text)})

static inline void expect_packet(const struct packet *found, const struct packet *wanted)
{
    cr_assert_eq(found->size, wanted->size, "%u octets, not %u", found->size, wanted->size);
    for (u32 i = 0; i < wanted->size; i++)
        cr_assert_eq(found->bytes[i], wanted->bytes[i], "octet %u is %02x, not %02x", i,
                     found->bytes[i], wanted->bytes[i]);
}

static inline void expect_sent(const struct packet *frame, const struct packet *labelled)
{
    cr_assert_eq(simulated_from_attachment(world, frame), REASON_NONE);
    expect_packet(&world->to_tunnel.last, labelled);
}

static inline void expect_delivered(const struct packet *labelled, const struct packet *frame)
{
    cr_assert_eq(simulated_from_tunnel(world, labelled), REASON_NONE);
    expect_packet(&world->to_attachment.last, frame);
}

/* `hex`, and then `count` octets of `fill`. */
static inline struct packet filled(const char *hex, u32 count, u8 fill)
{
    struct packet packet = hex_packet(hex);

    memset(packet.bytes + packet.size, fill, count);
    packet.size += count;
    return packet;
}

#define FILLED(...) ((struct packet[]){filled(__VA_ARGS__)})
