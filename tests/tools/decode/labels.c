#include "capture/inner.h"
#include "decode.h"
#include "offline/traffic.h"
#include "wire/bytes.h"
#include "wire/mpls.h"

void decode_labels(const struct frame *frame)
{
    const struct network_packet stack = traffic_find_labels(frame, true);
    struct network_packet rest = stack;
    u32 bottom;

    if (stack.ether_type != ETHER_MPLS || !pop_labels(&rest, &bottom))
        return;
    for (const u8 *at = stack.data; at < rest.data; at += MPLS_ENTRY_SIZE) {
        field("mpls.label", "%u",
              at + MPLS_ENTRY_SIZE == rest.data ? bottom : mpls_label(get32(at)));
        field("mpls.exp", "%u", get32(at) >> MPLS_EXP_SHIFT & 7);
        field("mpls.ttl", "%u", at[3]);
    }
}
