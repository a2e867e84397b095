/* Whatever a tty gives, each sound frame that is found in it is framed back to the same. */
#include <assert.h>
#include <string.h>

#include "circuit/async.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static void expect_round_trip(struct octets frame)
{
    static u8 line[ASYNC_ENCODED_MAX(sizeof(struct async_decoder))];
    struct async_decoder decoder = {0};
    struct octets input = {line, async_encode(frame, line)};
    struct octets found;
    enum reason reason;
    const bool ends = async_decode(&decoder, &input, &found, &reason);

    assert(ends && !reason && found.size == frame.size &&
           !memcmp(found.data, frame.data, frame.size));
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct async_decoder decoder = {0};
    struct octets input = {data, size};
    struct octets frame;
    enum reason reason;

    while (async_decode(&decoder, &input, &frame, &reason))
        if (!reason)
            expect_round_trip(frame);
    if (size >= 2 && size <= LINE_FRAME_MAX)
        expect_round_trip((struct octets){data, size});
    return 0;
}
