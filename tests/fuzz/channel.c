/* Whatever comes on the associated channel, the engine answers only with sound packets. */
#include <assert.h>

#include "oam/bfd.h"
#include "oam/echo.h"
#include "slowpath/engines/engines.h"
#include "support/simulated_io.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* The fuzzer would seldom find the checksums, so an echo request is given its headers. */
static struct packet frame_of(bool is_echo, const u8 *data, size_t size)
{
    const struct ip_fields ip = {.source = ip_address("192.0.2.1"),
                                 .destination = ip_address("127.0.0.1")};
    const struct packet request =
        udp_packet(&ip, &(struct udp_fields){40000, .destination_port = ECHO_PORT}, data, size);
    struct packet frame = hex_packet(is_echo ? "10000021" : "100000");

    packet_append(&frame, is_echo ? request.bytes : data, is_echo ? request.size : size);
    return frame;
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    const struct pw pw = pw_from_config(&(struct pw_config){.kind = PW_ECRTP,
                                                            .in_label = 16,
                                                            .bfd = BFD_ALWAYS,
                                                            .bfd_interval_us = 20000,
                                                            .control_word = true});
    struct simulated_io *const world = simulated_open(&oam_engine, &pw);
    const struct packet *const sent = &world->to_tunnel.last;
    struct bfd_packet packet;
    struct echo echo;

    echo_decode((struct octets){data, size}, &echo);
    for (size_t at = 0; at + 2 <= size && data[at] <= size - at - 2; at += 2 + data[at]) {
        const struct packet frame = frame_of(data[at + 1] & 1, data + at + 2, data[at]);

        simulated_from_tunnel(world, &frame);
        simulated_wait(world, data[at + 1] * NS_PER_MS);

        const struct octets message = {sent->bytes + CHANNEL_HEADER_SIZE,
                                       sent->size - CHANNEL_HEADER_SIZE};

        assert(bfd_decode(message, &packet) || (echo_decode(message, &echo) && !echo.malformed));
    }
    simulated_close(world);
    return 0;
}
