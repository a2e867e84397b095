#include "circuit/lmi_message.h"

#include <string.h>

#include "circuit/q922.h"

#define UNNUMBERED      0x03
#define PROTOCOL_Q933   0x08
#define PROTOCOL_CISCO  0x09
#define HEADER_SIZE     6    /* the address, the control, the protocol, a null call, and the type */
#define LOCKING_SHIFT_5 0x95 /* ANSI's elements lie in codeset 5 */
#define IS_SINGLE_OCTET 0x80
#define LAST_OF_GROUP   0x80
#define Q933_ELEMENT    0x50 /* added to each of these */

enum element {
    ELEMENT_REPORT = 0x01,
    ELEMENT_SEQUENCE = 0x03,
    ELEMENT_PVC = 0x07,
};

#define PVC_SIZE       3
#define CISCO_PVC_SIZE 6 /* the last three give a bandwidth */

static bool decode_element(u8 id, struct octets value, struct lmi_message *message,
                           bool *has_report)
{
    const u8 *const at = value.data;

    switch (message->form == LMI_Q933 ? id ^ Q933_ELEMENT : id) {
    case ELEMENT_REPORT:
        message->report = value.size ? at[0] : 0;
        return (*has_report = value.size);
    case ELEMENT_SEQUENCE:
        if (value.size < 2)
            return false;
        message->sent = at[0];
        message->received = at[1];
        return message->has_sequence = true;
    case ELEMENT_PVC:
        if (value.size < PVC_SIZE || message->pvc_count == LMI_MOST_PVCS)
            return false;
        message->pvcs[message->pvc_count++] = (struct lmi_pvc){
            message->form == LMI_CISCO ? get16(at) : (at[0] & 0x3f) << 4 | (at[1] >> 3 & 0x0f),
            at[2] & (PVC_ACTIVE | PVC_DELETED | PVC_NEW)};
        return true;
    default:
        return true;
    }
}

bool lmi_decode(struct octets frame, struct lmi_message *message)
{
    const u8 *const at = frame.data;
    bool has_report = false;

    if (frame.size <= HEADER_SIZE || !q922_is_sound(frame) || at[2] != UNNUMBERED || at[4])
        return false;

    const bool is_cisco = q922_dlci(get16(at)) == LMI_CISCO_DLCI;

    if (at[3] != (is_cisco ? PROTOCOL_CISCO : PROTOCOL_Q933) ||
        (!is_cisco && q922_dlci(get16(at)) != LMI_DLCI))
        return false;
    memset(message, 0, offsetof(struct lmi_message, pvcs));
    message->form = is_cisco ? LMI_CISCO : at[HEADER_SIZE] == LOCKING_SHIFT_5 ? LMI_ANSI : LMI_Q933;
    message->type = at[HEADER_SIZE - 1];
    for (size_t next = HEADER_SIZE; next < frame.size; next++) {
        if (at[next] & IS_SINGLE_OCTET)
            continue;
        if (frame.size - next < 2 || at[next + 1] > frame.size - next - 2 ||
            !decode_element(at[next], (struct octets){at + next + 2, at[next + 1]}, message,
                            &has_report))
            return false;
        next += 1 + at[next + 1];
    }
    if (message->type == LMI_UPDATE)
        message->report = LMI_ONE_PVC;
    else if (!has_report || (message->type != LMI_ENQUIRY && message->type != LMI_STATUS))
        return false;
    return message->report == LMI_ONE_PVC ? message->type != LMI_ENQUIRY
                                          : message->report < LMI_ONE_PVC && message->has_sequence;
}

static u8 *put_element(u8 *at, enum lmi_form form, enum element id, const u8 *value, u8 size)
{
    *at++ = id | (form == LMI_Q933 ? Q933_ELEMENT : 0);
    *at++ = size;
    return mempcpy(at, value, size);
}

size_t lmi_encode(const struct lmi_message *message, u8 frame[LMI_MOST_SIZE])
{
    const bool is_cisco = message->form == LMI_CISCO;
    u8 *at = frame + HEADER_SIZE;

    put16(frame, q922_address(is_cisco ? LMI_CISCO_DLCI : LMI_DLCI));
    put16(frame + 2, UNNUMBERED << 8 | (is_cisco ? PROTOCOL_CISCO : PROTOCOL_Q933));
    put16(frame + 4, message->type);
    if (message->form == LMI_ANSI)
        *at++ = LOCKING_SHIFT_5;
    at = put_element(at, message->form, ELEMENT_REPORT, &message->report, 1);
    if (message->has_sequence)
        at = put_element(at, message->form, ELEMENT_SEQUENCE,
                         (const u8[]){message->sent, message->received}, 2);
    for (const struct lmi_pvc *pvc = message->pvcs; pvc < message->pvcs + message->pvc_count;
         pvc++) {
        const u8 cisco[CISCO_PVC_SIZE] = {pvc->dlci >> 8, pvc->dlci, pvc->status};
        const u8 standard[PVC_SIZE] = {pvc->dlci >> 4, LAST_OF_GROUP | (pvc->dlci & 0x0f) << 3,
                                       LAST_OF_GROUP | pvc->status};

        at = put_element(at, message->form, ELEMENT_PVC, is_cisco ? cisco : standard,
                         is_cisco ? sizeof(cisco) : sizeof(standard));
    }
    return at - frame;
}
