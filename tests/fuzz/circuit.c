/*
 * Each circuit's engine takes any frames from either side, and sends nothing that the path has no
 * room for. The first octet chooses the type. Each frame then has an octet of side and time, and
 * one of size.
 */
#include <assert.h>
#include <string.h>
#include <sys/param.h>

#include "support/circuit_end.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static const char *const types[] = {
    "type = hdlc\nsequencing = yes",
    "type = ppp\ncontrol-word = no",
    "type = frame-relay\ndlci = 102",
    "type = atm-aal5\nvpi = 1\nvci = 100\nmtu = 576",
    "type = atm-vpc\nvpi = 1\nmax-cells = 3",
    "type = satop-e1\npayload-size = 32\njitter-buffer = 2ms",
    "type = cem\npayload-size = 200\njitter-buffer = 2ms\necc = no",
    "type = cem\npayload-size = 200\njitter-buffer = 2ms",
};

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    if (!size)
        return 0;

    struct simulated_io *const world = open_circuit_end(types[data[0] % ARRAY_SIZE(types)]);
    struct packet frame;

    world->io.room = 220;
    for (size_t at = 1; at + 2 <= size; at += 2 + frame.size) {
        frame.size = MIN(data[at + 1], size - at - 2);
        memcpy(frame.bytes, data + at + 2, frame.size);
        (data[at] & 1 ? simulated_from_tunnel : simulated_from_attachment)(world, &frame);
        simulated_wait(world, 8 * NS_PER_US * data[at]);
        assert(world->to_tunnel.last.size <= world->io.room);
    }
    simulated_close(world);
    return 0;
}
