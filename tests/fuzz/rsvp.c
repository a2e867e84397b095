/*
 * A speaker takes any messages, and all that it sends can be read. The input is cut at each pair of
 * 0xfe octets; a message is its type, a pause, and its objects.
 */
#include <assert.h>
#include <string.h>

#include "rsvp/speaker/speaker.h"
#include "wire/bytes.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static void read_back(void *context UNUSED, const struct rsvp_envelope *envelope UNUSED,
                      struct octets octets)
{
    static struct rsvp_message message;
    const bool is_sound = rsvp_decode(octets, 184, &message);

    assert(is_sound && !message.objection);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    static const struct rsvp_settings settings = {
        800000, 0xc0000202, 1000, 0x88b5, 184, 1, .interfaces = {{1, 0xc0000202, 1500}}};
    static const struct rsvp_plan plan = {
        "g",           .call_bandwidth = 80000, .peer = 0xc0000201,
        .contexts = 4, .in_label = 2002,        .way.interface = {1, 0xc0000202, 1500},
        .calls = {7}};
    static u8 message[RSVP_MOST_SIZE] = {0x10, [4] = 255};
    struct rsvp_speaker *const speaker = rsvp_new(1, read_back, NULL);
    u64 now_ms = 1;

    rsvp_configure(speaker, &settings, &plan, 1, now_ms);
    for (const u8 *at = data, *end; size < sizeof(message) - 8 && at + 2 <= data + size;
         at = end + 2) {
        end = memmem(at + 2, data + size - at - 2, "\xfe\xfe", 2) ?: data + size;
        message[1] = at[0] % 8;
        put16(message + 6, 8 + end - at - 2);
        memcpy(message + 8, at + 2, end - at - 2);
        rsvp_tick(speaker, now_ms += 25ULL * at[1]);
        rsvp_receive(speaker, 1, 255, (struct octets){message, get16(message + 6)}, now_ms);
        if (rsvp_take_news(speaker, 0))
            rsvp_applied(speaker, now_ms);
    }
    rsvp_receive(speaker, 1, 255, (struct octets){data, size}, now_ms);
    rsvp_free(speaker);
    return 0;
}
