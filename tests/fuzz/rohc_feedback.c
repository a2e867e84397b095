/* Whatever feedback a compressor hears, it goes on making packets that fit their room. */
#include <assert.h>
#include <stdlib.h>

#include "base/clock.h"
#include "rohc/wire/crc.h"
#include "support/rohc_flows.h"

#define IS_FEEDBACK 0x80
#define LARGE_CIDS  0x40
#define MEND_CRC    0x20
#define ROOM        160

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static void hear(struct rohc *rohc, struct script *script, u8 flags, u64 now)
{
    struct rohc_packet ip;
    u32 size;
    u8 *const packet = script_block(script, &size);

    /* One element with a short header, whose last option is its CRC. */
    if (flags & MEND_CRC && size > 3 && size <= 8) {
        packet[0] = 0xf0 | (size - 1);
        packet[size - 2] = 0x11;
        packet[size - 1] = rohc_crc8_around(packet + 1, size - 1, size - 2);
    }
    rohc_decompress(rohc, packet, size, flags & LARGE_CIDS, now, &ip);
    free(packet);
}

static void send_packet(struct rohc *rohc, u32 shape, u32 index, u64 now)
{
    const struct packet packet = rohc_flow_packet(shape, index);
    struct rohc_compressed out;
    const enum reason reason = rohc_compress(rohc, packet.bytes, packet.size, ROOM, now, &out);

    assert(reason == REASON_NONE || reason == REASON_NO_FREE_CONTEXT ||
           reason == REASON_NOT_COMPRESSIBLE);
    assert(reason ||
           (out.packet.header_size && out.packet.header_size + out.packet.payload_size <= ROOM));
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct script script = {data, size};
    const struct rohc_settings settings = rohc_settings_from(script_octet(&script));
    struct rohc *const rohc = rohc_new(&settings);
    u32 next[ROHC_FLOW_SHAPES] = {0};

    for (u64 now = 0; script.left; now += 20 * NS_PER_MS) {
        const u8 step = script_octet(&script);
        const u32 shape = step % ROHC_FLOW_SHAPES;

        if (step & IS_FEEDBACK) {
            hear(rohc, &script, step, now);
        } else {
            send_packet(rohc, shape, next[shape], now);
            next[shape] += 1 + step / ROHC_FLOW_SHAPES;
        }
    }
    rohc_free(rohc);
    return 0;
}
