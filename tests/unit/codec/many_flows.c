/* A full CID space, which is too much for the cases that also run under emulation. */
#include <criterion/criterion.h>

#include "codec.h"
#include "support/call.h"
#include "wire/bytes.h"

#define ALL_CIDS 65536
#define NO_CID   ALL_CIDS

/* The CID under which the call's next packet goes. */
static u32 cid_of_call(struct host_codec *host, u32 number, u64 now_ms)
{
    const struct packet ip = call_packet(&(struct call){.number = number}, 0);
    struct wire wire;
    const u8 *body = wire.body.bytes;

    if (host->codec.compress(&host->codec, &ip, now_ms, &wire))
        return NO_CID;
    if (wire.type == HC_FULL_HEADER)
        return body[2] & 0x80 ? get16(body + 24) : body[3];
    return wire.type == HC_COMPRESSED_RTP_16 ? get16(body) : body[0];
}

static void expect_cid(struct host_codec *host, u32 number, u64 now_ms, u32 expected)
{
    const u32 cid = cid_of_call(host, number, now_ms);

    if (cid != expected)
        cr_assert_fail("at %llu ms, call %u has CID %u and not %u", now_ms, number, cid, expected);
}

Test(contexts, are_all_given_out_in_order_and_then_reclaimed_in_order)
{
    static const u32 ended[] = {300, 5000, 40000, ALL_CIDS - 1};
    const struct endpoint_settings settings = {
        .kind = PW_CRTP, .options = {.idle_timeout = 10}, .remote = hc_widest_limits(PW_CRTP)};
    struct host_codec host = host_codec();
    u32 newcomer = ALL_CIDS;

    host.codec.reset(&host.codec, &settings);
    for (u32 number = 0; number < ALL_CIDS; number++)
        expect_cid(&host, number, 0, number);
    expect_cid(&host, newcomer, 0, NO_CID);
    for (u32 number = 0, next = 0; number < ALL_CIDS; number++) {
        if (number == ended[next])
            next++;
        else
            expect_cid(&host, number, 9000, number);
    }

    /* Each packet searches only so far, so a newcomer may need a few to reach an idle context. */
    for (size_t i = 0; i < ARRAY_SIZE(ended); i++, newcomer++) {
        for (u32 tries = 0; tries < 64 && cid_of_call(&host, newcomer, 10000) == NO_CID;)
            tries++;
        expect_cid(&host, newcomer, 10000, ended[i]);
    }
    expect_cid(&host, newcomer, 10000, NO_CID);
    host_codec_close(&host);
}
