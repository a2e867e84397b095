#include "capture/inner.h"
#include "decode.h"
#include "rsvp/messages/message.h"

static void print_sender(struct rsvp_sender sender)
{
    field("rsvp.sender.ip", "%s", rsvp_address_text(sender.address).text);
    field("rsvp.sender.lsp_id", "%u", sender.lsp_id);
}

void decode_rsvp(const struct frame *frame)
{
    static struct rsvp_message message;
    const struct network_packet ip = frame_payload(frame);
    u8 protocol;
    const struct network_packet rsvp = packet_transport(&ip, &protocol);

    if (protocol != IPPROTO_RSVP ||
        !rsvp_decode((struct octets){rsvp.data, rsvp.size}, 184, &message) || message.objection)
        return;
    field("rsvp.msg", "%u", message.type);
    field("rsvp.session.ip", "%s", rsvp_address_text(message.session.endpoint).text);
    field("rsvp.session.tunnel_id", "%u", message.session.tunnel_id);
    field("rsvp.session.ext_tunnel_id", "%u", message.session.extended_id);
    if (message.objects & HAS(HOP)) {
        field("rsvp.hop.neighbor_address_ipv4", "%s", rsvp_address_text(message.hop.address).text);
        field("rsvp.hop.logical_interface", "%u", message.hop.handle);
    }
    if (message.objects & HAS(TIME_VALUES))
        field("rsvp.refresh_interval", "%u", message.refresh_ms);
    if (message.objects & HAS(ERROR_SPEC)) {
        field("rsvp.error.error_node_ipv4", "%s", rsvp_address_text(message.error_node).text);
        field("rsvp.error.error_code", "%u", PROBLEM_CODE(message.problem));
        field("rsvp.error_value", "%u", (u16)message.problem);
    }
    for (u32 i = 0; i < message.explicit.count; i++) {
        field("rsvp.ero_rro_subobjects.ipv4_hop", "%s",
              rsvp_address_text(message.explicit.hops[i].address).text);
        field("rsvp.loose_hop", "%u", message.explicit.hops[i].is_loose);
    }
    if (message.objects & HAS(LABEL_REQUEST))
        field("rsvp.label_request.l3pid", "0x%04x", message.l3pid);
    if (message.objects & HAS(SESSION_ATTRIBUTE)) {
        field("rsvp.session_attribute.flags", "0x%02x", message.flags);
        field("rsvp.session_attribute.name", "%s", message.name);
    }
    if (message.objects & HAS(STYLE))
        field("rsvp.style.style", "0x%06x", message.style);
    if (message.objects & (HAS(SENDER_TSPEC) | HAS(FLOWSPEC))) {
        field(message.objects & HAS(FLOWSPEC) ? "rsvp.flowspec.token_bucket_rate"
                                              : "rsvp.tspec.token_bucket_rate",
              "%g", message.bucket.rate);
        field("rsvp.maximum_packet_size", "%u", message.bucket.most_packet);
    }
    if (message.objects & HAS(SENDER_TEMPLATE))
        print_sender(message.sender);
    for (u32 i = 0; i < message.filter_count; i++) {
        print_sender(message.filters[i].sender);
        if (message.filters[i].has_label)
            field("rsvp.label.label", "%u", message.filters[i].label);
    }
}
