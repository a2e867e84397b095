#include "circuit/lmi_message.h"
#include "decode.h"

void decode_lmi(const struct frame *frame)
{
    struct lmi_message message;

    if (!lmi_decode((struct octets){frame->data, frame->size}, &message))
        return;

    const bool is_cisco = message.form == LMI_CISCO;

    field(is_cisco ? "lmi.msg_type" : "q933.message_type", "0x%02x", message.type);
    field(is_cisco ? "lmi.ele_rcd_type" : "q933.report_type", "%u", message.report);
    if (message.has_sequence) {
        field(is_cisco ? "lmi.send_seq" : "q933.link_verification.txseq", "%u", message.sent);
        field(is_cisco ? "lmi.recv_seq" : "q933.link_verification.rxseq", "%u", message.received);
    }
    for (const struct lmi_pvc *pvc = message.pvcs; pvc < message.pvcs + message.pvc_count; pvc++) {
        if (!is_cisco) {
            field("q933.dlci", "%u", pvc->dlci);
            field("q933.status", "%u", (pvc->status & (PVC_NEW | PVC_DELETED | PVC_ACTIVE)) >> 1);
        }
    }
}
