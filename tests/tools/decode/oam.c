#include "capture/inner.h"
#include "decode.h"
#include "oam/bfd.h"
#include "oam/echo.h"

#define BFD_PORT          3784
#define BFD_MULTIHOP_PORT 4784

static void print_bfd(const struct bfd_packet *packet)
{
    field("bfd.diag", "0x%02x", packet->diagnostic);
    field("bfd.sta", "0x%02x", packet->state);
    field("bfd.flags.p", "%d", !!(packet->flags & BFD_POLL));
    field("bfd.flags.f", "%d", !!(packet->flags & BFD_FINAL));
    field("bfd.detect_time_multiplier", "%u", packet->multiplier);
    field("bfd.my_discriminator", "0x%08x", packet->mine);
    field("bfd.your_discriminator", "0x%08x", packet->yours);
    field("bfd.desired_min_tx_interval", "%u", packet->desired_us);
    field("bfd.required_min_rx_interval", "%u", packet->required_us);
    field("bfd.required_min_echo_interval", "%u", packet->echo_us);
}

static void print_echo(const struct echo *echo)
{
    field("mpls_echo.msg_type", "%u", echo->type);
    field("mpls_echo.reply_mode", "%u", echo->reply_mode);
    field("mpls_echo.return_code", "%u", echo->code);
    field("mpls_echo.return_subcode", "%u", echo->subcode);
    field("mpls_echo.sender_handle", "0x%08x", echo->handle);
    field("mpls_echo.sequence", "%u", echo->sequence);
    if (echo->fec_depth)
        field("mpls_echo.tlv.fec.type", "%u", echo->fec_type);
    if (echo->fec_type == ECHO_FEC_LDP_IPV4 && echo->fec.size > 4)
        field("mpls_echo.tlv.fec.ldp_ipv4", "%s",
              address_text((struct address[]){address_from(echo->fec.data, 4)}).text);
}

void decode_oam(const struct frame *frame)
{
    struct network_packet ip = frame_payload(frame);
    struct bfd_packet packet;
    struct echo echo;
    u8 protocol;

    find_labelled_ip(&ip, false, &ip);

    const struct network_packet udp = packet_transport(&ip, &protocol);

    if (protocol != PROTOCOL_UDP || udp.size < UDP_SIZE)
        return;
    if ((get16(udp.data + 2) == BFD_PORT || get16(udp.data + 2) == BFD_MULTIHOP_PORT) &&
        bfd_decode((struct octets){udp.data + UDP_SIZE, udp.size - UDP_SIZE}, &packet))
        print_bfd(&packet);
    if (echo_decode((struct octets){ip.data, ip.size}, &echo) && !echo.malformed)
        print_echo(&echo);
}
