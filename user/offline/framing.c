#include "offline/framing.h"

#include <string.h>
#include <sys/param.h>

#include "maps/encap.h"

const struct framing framings[FRAMING_COUNT] = {
    {"ethernet", "Ethernet", &ethernet_tunnel, .tunnel_labels = 1},
    {"ppp", "PPP", .type = &ppp_tunnel},
    {"tun", "tun", .type = &tun_tunnel},
    {"gre", "GRE", .type = &gre_tunnel},
    {"udp", "UDP/IPv4", &udp_tunnel, .ip_version = 4},
    {"udp6", "UDP/IPv6", &udp_tunnel, .ip_version = 6},
};

const struct framing *framing_named(const char *name)
{
    for (size_t i = 0; i < FRAMING_COUNT; i++)
        if (!strcmp(framings[i].name, name))
            return &framings[i];
    return NULL;
}

struct encap framing_encap(const struct framing *framing)
{
    const struct pw pw = {.config.exp = EXP_FROM_DSCP, .out_label = CAPTURE_PW_LABEL};
    struct tunnel tunnel = {framing->type, .label_count = framing->tunnel_labels,
                            .labels = {CAPTURE_TUNNEL_LABEL}};
    struct encap encap;

    address_parse(framing->ip_version == 6 ? "2001:db8::1" : "192.0.2.1", &tunnel.local);
    address_parse(framing->ip_version == 6 ? "2001:db8::2" : "192.0.2.2", &tunnel.peer);
    tunnel_describe(&tunnel, &pw, 1, &encap);
    return encap;
}

static u32 size_on_link(const struct link_format *format, u32 size)
{
    return MAX((format->is_cooked ? 0 : format->header_size) + size, format->least_size);
}

u32 framing_plain_size(const struct framing *framing, u32 ip_size)
{
    return size_on_link(framing->type->format, framing->tunnel_labels * MPLS_ENTRY_SIZE + ip_size);
}

u32 framing_carried_size(const struct framing *framing, const struct encap *encap, u32 size)
{
    return size_on_link(framing->type->format, overhead_of(encap) + size);
}

u32 framing_room(const struct encap *encap)
{
    return USUAL_MTU - overhead_of(encap);
}

struct hc_packet packet_behind_control(struct octets payload)
{
    return (struct hc_packet){hc_control_type(get16(payload.data)),
                              {payload.data + HC_CONTROL_SIZE, payload.size - HC_CONTROL_SIZE}};
}

u32 framing_write_header(const struct framing *framing, const struct encap *encap, u32 dscp,
                         const struct hc_packet *packet, u8 header[FRAMING_HEADER_MAX])
{
    const struct link_format *const format = framing->type->format;
    u8 control[HC_CONTROL_SIZE];
    u8 frame[TUNNEL_HEADER_MAX];

    put16(control, hc_control(packet->type, packet->body.size));

    const struct octets parts[] = {{control, sizeof(control)}, packet->body};
    const u32 size =
        tunnel_write_header(encap, dscp, parts, ARRAY_SIZE(parts), frame) - ETHERNET_HEADER_SIZE;

    format->write_header(header, get16(frame + ETHERNET_TYPE_AT),
                         size + sizeof(control) + packet->body.size);
    memcpy(header + format->header_size, frame + ETHERNET_HEADER_SIZE, size);
    memcpy(header + format->header_size + size, control, sizeof(control));
    return format->header_size + size + sizeof(control);
}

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
