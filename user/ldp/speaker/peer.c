/* What is said to a peer over its session, and about it in the log. */
#include "ldp/speaker/peer.h"

#include <stdarg.h>
#include <stdio.h>

void peer_log(const struct peer *peer, int priority, const char *format, ...)
{
    const struct ldp_io *io = &peer->speaker->io;
    char text[256];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, sizeof(text), format, arguments);
    va_end(arguments);
    io->log(io->context, peer->address, priority, text);
}

void peer_send(struct peer *peer, struct ldp_message message)
{
    struct ldp_speaker *speaker = peer->speaker;
    struct ldp_pdu pdu;

    message.id = ++speaker->last_message_id;
    ldp_encode(speaker->settings.router_id, &message, &pdu);
    speaker->io.send(speaker->io.context, peer->address, &pdu);
    peer->session.last_sent = speaker->now;
    peer->session.requests += message.type == LDP_LABEL_REQUEST;
    peer->status.messages_sent++;
}

void peer_notify(struct peer *peer, enum ldp_status code, const struct ldp_message *cause)
{
    const struct ldp_status_report status = {
        .code = code,
        .fatal = ldp_status_is_fatal(code),
        .message_id = cause ? cause->id : 0,
        .message_type = cause ? cause->type : 0,
    };

    peer_send(peer, (struct ldp_message){
                        .type = LDP_NOTIFICATION, .has = LDP_HAS_STATUS, .status = status});
    peer->status.notifications_sent++;
}

void peer_send_unbinding(struct peer *peer, struct ldp_message message, u32 label,
                         enum ldp_status status, u32 cause)
{
    message.has |= LDP_HAS_LABEL | (status ? LDP_HAS_STATUS : 0);
    message.label = label;
    message.status = (struct ldp_status_report){
        .code = status, .message_id = cause, .message_type = LDP_LABEL_MAPPING};
    peer_send(peer, message);
}
