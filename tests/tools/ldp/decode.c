/*
 * Reads lines of a frame number and its LDP payload in hexadecimal. Prints each value that we
 * decode as FRAME FIELD VALUE, with the field named and the value written as tshark does.
 */
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "ldp/speaker/speaker.h"
#include "support/packet.h"

__attribute__((format(printf, 3, 4))) static void print(long frame, const char *field,
                                                        const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    printf("%ld ldp.%s ", frame, field);
    vprintf(format, arguments);
    putchar('\n');
    va_end(arguments);
}

static void print_address(long frame, const char *field, u32 value)
{
    const struct address address = ldp_to_address(value);

    print(frame, field, "%s", address_text(&address).text);
}

static void print_fec(long frame, const struct ldp_fec *fec)
{
    if (fec->kind == LDP_FEC_PREFIX) {
        const struct address prefix =
            address_from(fec->prefix.octets, fec->prefix.family == 1 ? 4 : 16);

        print(frame, "msg.tlv.fec.len", "%u", fec->prefix.bits);
        print(frame, "msg.tlv.fec.pfval", "%s", address_text(&prefix).text);
    } else if (fec->kind == LDP_FEC_PW) {
        print(frame, "msg.tlv.fec.pw.controlword", "%d", fec->pw.control_word);
        print(frame, "msg.tlv.fec.pw.pwtype", "0x%04x", fec->pw.type);
        print(frame, "msg.tlv.fec.pw.groupid", "%u", fec->pw.group);
        print(frame, "msg.tlv.fec.pw.pwid", "%u", fec->pw.id);
        print(frame, "msg.tlv.fec.vc.intparam.mtu", "%u", fec->pw.mtu);
    }
}

static void print_message(long frame, const struct ldp_message *message)
{
    print(frame, "msg.type", "0x%04x", message->type);
    print(frame, "msg.id", "0x%08x", message->id);
    if (message->has & LDP_HAS_HELLO) {
        print(frame, "msg.tlv.hello.hold", "%u", message->hello.hold_time);
        print(frame, "msg.tlv.hello.targeted", "%d", message->hello.targeted);
        print(frame, "msg.tlv.hello.requested", "%d", message->hello.request);
    }
    if (message->has & LDP_HAS_TRANSPORT)
        print_address(frame, "msg.tlv.ipv4.taddr", message->hello.transport);
    if (message->has & LDP_HAS_SESSION) {
        print(frame, "msg.tlv.sess.ver", "%u", message->session.version);
        print(frame, "msg.tlv.sess.ka", "%u", message->session.keepalive_time);
        print(frame, "msg.tlv.sess.advbit", "%d", message->session.on_demand);
        print(frame, "msg.tlv.sess.ldetbit", "%d", message->session.loop_detection);
        print(frame, "msg.tlv.sess.mxpdu", "%u", message->session.max_pdu_length);
        print_address(frame, "msg.tlv.sess.rxlsr", message->session.receiver.lsr);
    }
    if (message->has & LDP_HAS_ADDRESSES)
        print(frame, "msg.tlv.addrl.addr_family", "%u", message->addresses.family);
    if (message->has & LDP_HAS_FEC)
        print_fec(frame, &message->fec);
    if (message->has & LDP_HAS_LABEL)
        print(frame, "msg.tlv.generic.label", "%u", message->label);
    if (message->has & LDP_HAS_STATUS) {
        print(frame, "msg.tlv.status.ebit", "%d", message->status.fatal);
        print(frame, "msg.tlv.status.fbit", "%d", message->status.forward);
        print(frame, "msg.tlv.status.data", "0x%08x", message->status.code);
        print(frame, "msg.tlv.status.msg.id", "0x%08x", message->status.message_id);
    }
}

static bool print_payload(long frame, const struct packet *payload)
{
    struct ldp_identifier sender;
    struct ldp_message message;

    for (size_t at = 0, size; at < payload->size; at += size) {
        if (ldp_measure_pdu(payload->bytes + at, LDP_MAX_PDU_LENGTH, &size) ||
            size > payload->size - at)
            return false;

        struct ldp_reader messages = ldp_open_pdu(payload->bytes + at, size, &sender);

        print_address(frame, "hdr.ldpid.lsr", sender.lsr);
        while (messages.left) {
            if (ldp_decode(&messages, &message) != LDP_SUCCESS)
                return false;
            print_message(frame, &message);
        }
    }
    return true;
}

int main(void)
{
    char number[16], hex[8192];

    while (scanf("%15s %8191s", number, hex) == 2) {
        const struct packet payload = hex_packet(hex);

        if (!print_payload(strtol(number, NULL, 10), &payload)) {
            fprintf(stderr, "frame %s does not decode\n", number);
            return EXIT_FAILURE;
        }
    }
    return EXIT_SUCCESS;
}
