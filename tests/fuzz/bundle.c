/* No packet reaches outside its bundle, and the packets that are read bundle up to the same again.
 */
#include <assert.h>
#include <stdint.h>
#include <string.h>

#include "codec/bundler.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static void expect_next(struct bundle_reader *original, u32 type, struct octets packet)
{
    struct octets wanted;
    u32 wanted_type;
    const bool found = bundle_next(original, &wanted_type, &wanted);

    assert(found && type == wanted_type && packet.size == wanted.size &&
           !memcmp(packet.data, wanted.data, packet.size));
}

static void compare(void *original, struct octets payload, struct bundle_class class UNUSED,
                    u32 packets)
{
    struct octets packet = {payload.data + HC_CONTROL_SIZE, payload.size - HC_CONTROL_SIZE};
    struct bundle_reader reader = bundle_read(packet);

    if (packets == 1)
        expect_next(original, payload.data[0], packet);
    for (u32 type; packets > 1 && bundle_next(&reader, &type, &packet);)
        expect_next(original, type, packet);
    assert(!reader.malformed);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct bundle_reader reader = bundle_read((struct octets){data, size});
    struct bundle_reader original = reader;
    struct bundle_counters counters = {0};
    const struct bundle_io io = {1, 64 + size % 4000, &counters, compare, &original};
    struct bundler *const bundler = bundler_new();
    struct octets packet;
    u32 type;

    while (bundle_next(&reader, &type, &packet))
        bundler_add(bundler, &io, type, packet, (struct bundle_class){.dscp = packet.data[0] % 2},
                    1);
    bundler_flush(bundler, &io, UINT64_MAX);
    assert(!bundle_next(&original, &type, &packet));
    bundler_free(bundler);
    return 0;
}
