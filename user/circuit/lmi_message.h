/* Frame Relay's link management, in its three forms: T1.617 Annex D, Q.933 Annex A, and Cisco's. */
#pragma once

#include "pw/line.h"

#define LMI_DLCI       0
#define LMI_CISCO_DLCI 1023

#define LMI_MOST_PVCS 1024
#define LMI_MOST_SIZE (16 + 8 * LMI_MOST_PVCS)

enum lmi_type {
    LMI_ENQUIRY = 0x75,
    LMI_UPDATE = 0x7b, /* Cisco's, in place of an asynchronous report */
    LMI_STATUS = 0x7d,
};

enum lmi_report {
    LMI_FULL_STATUS,
    LMI_LINK_ONLY,
    LMI_ONE_PVC,
};

#define PVC_ACTIVE  0x02
#define PVC_DELETED 0x04
#define PVC_NEW     0x08

struct lmi_message {
    enum lmi_form form;
    u8 type;
    u8 report;
    bool has_sequence;
    u8 sent;
    u8 received;
    u32 pvc_count;
    struct lmi_pvc {
        u16 dlci;
        u8 status;
    } pvcs[LMI_MOST_PVCS];
};

/* Both take the whole frame, from its address on. */
bool lmi_decode(struct octets frame, struct lmi_message *message);
size_t lmi_encode(const struct lmi_message *message, u8 frame[LMI_MOST_SIZE]);
