#include "offline/framing.h"

#include <sys/param.h>

#include "wire/ip.h"

struct endpoint_settings capture_settings(enum pw_kind kind)
{
    struct endpoint_settings settings = {
        .kind = kind,
        .options = hc_default_options(kind),
        .local = hc_default_limits(kind),
        .remote = hc_default_limits(kind),
    };

    settings.options.rohc_mode = ROHC_MODE_U; /* a capture has no way back */
    return settings;
}

void write_shim(u8 shim[CAPTURE_SHIM_SIZE], const u8 *ip, const struct hc_packet *packet)
{
    const u32 exp = ip_dscp(get16(ip)) >> 3;

    put32(shim, mpls_entry(CAPTURE_TUNNEL_LABEL, exp, false));
    put32(shim + MPLS_ENTRY_SIZE, mpls_entry(CAPTURE_PW_LABEL, exp, true));
    put16(shim + 2 * MPLS_ENTRY_SIZE, hc_control(packet->type, packet->body.size));
}

bool pop_labels(struct network_packet *packet, u32 *label)
{
    while (packet->size >= MPLS_ENTRY_SIZE) {
        const u32 entry = get32(packet->data);

        packet->data += MPLS_ENTRY_SIZE;
        packet->size -= MPLS_ENTRY_SIZE;
        if (entry & MPLS_BOTTOM) {
            *label = mpls_label(entry);
            packet->ether_type = ip_ether_type(packet->data, packet->size);
            return true;
        }
    }
    return false;
}

enum reason read_control(const struct network_packet *payload, struct hc_packet *packet)
{
    if (payload->size < HC_CONTROL_SIZE)
        return payload->missing ? REASON_BAD_LENGTH : REASON_BAD_CONTROL;

    const u16 control = get16(payload->data);
    const u32 captured = payload->size - HC_CONTROL_SIZE;
    const u32 size = hc_control_size(control, captured + MIN(payload->missing, HC_LENGTH_LIMIT));

    if (!size)
        return REASON_BAD_CONTROL;
    if (size > captured)
        return REASON_BAD_LENGTH;
    *packet = (struct hc_packet){hc_control_type(control), {payload->data + HC_CONTROL_SIZE, size}};
    return REASON_NONE;
}
