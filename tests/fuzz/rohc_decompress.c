/* Whatever a peer sends to a decompressor that has a context of each shape, it stays in bounds. */
#include <assert.h>
#include <stdlib.h>

#include "base/clock.h"
#include "support/rohc_flows.h"
#include "wire/ip.h"

#define LARGE_CIDS  0x80
#define MEND_IR_CRC 0x40
#define DELAY       0x3f

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static void establish(struct rohc *rohc)
{
    for (u32 i = 0; i < 2 * ROHC_FLOW_SHAPES; i++) {
        struct packet packet = rohc_flow_packet(i / 2, i % 2);
        struct rohc_compressed out;
        u8 octets[256];

        if (rohc_compress(rohc, packet.bytes, packet.size, sizeof(octets), i * NS_PER_MS, &out) ==
            REASON_NONE)
            rohc_decompress(rohc, octets, rohc_join(&out.packet, octets), out.large_cids,
                            i * NS_PER_MS, &out.packet);
    }
}

/* A header that was built, and not just copied, must give its packet's true length. */
static void check_restored(const struct rohc_packet *ip)
{
    static u8 octets[ROHC_HEADER_MAX + 512];
    const u32 size = rohc_join(ip, octets);

    assert(ip->header_size <= ROHC_HEADER_MAX);
    if (ip->header_size > 1)
        assert(size == (octets[0] == IPV4_PLAIN ? get16(octets + IPV4_LENGTH_AT)
                                                : get16(octets + IPV6_LENGTH_AT) + (u32)IPV6_SIZE));
}

static void take_packet(struct rohc *rohc, struct script *script, u8 flags, u64 now)
{
    u32 size;
    u8 *const packet = script_block(script, &size);
    const u32 crc_at = flags & LARGE_CIDS || (size && packet[0] < 0xf0) ? 3 : 2;
    struct rohc_compressed feedback;
    struct rohc_packet ip;
    enum reason reason = rohc_decompress(rohc, packet, size, flags & LARGE_CIDS, now, &ip);

    /* The fuzzer would seldom hit on an IR's CRC by itself. */
    for (u32 tries = 0;
         flags & MEND_IR_CRC && reason == REASON_BAD_CHECKSUM && crc_at < size && tries < 255;
         tries++) {
        packet[crc_at]++;
        reason = rohc_decompress(rohc, packet, size, flags & LARGE_CIDS, now, &ip);
    }
    if (reason == REASON_NONE)
        check_restored(&ip);
    rohc_take_feedback(rohc, &feedback);
    free(packet);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct script script = {data, size};
    const struct rohc_settings settings = rohc_settings_from(script_octet(&script));
    struct rohc *const rohc = rohc_new(&settings);
    u64 now = 0;

    establish(rohc);
    while (script.left) {
        const u8 flags = script_octet(&script);

        now += 20 * NS_PER_MS * (flags & DELAY);
        take_packet(rohc, &script, flags, now);
    }
    rohc_free(rohc);
    return 0;
}
