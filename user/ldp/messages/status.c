#include "ldp/messages/status.h"

#define RFC4906_ILLEGAL_C_BIT 0x20000001
#define RFC4906_WRONG_C_BIT   0x20000002

static const struct {
    const char *name;
    bool fatal;
} statuses[] = {
    [LDP_SUCCESS] = {"Success", false},
    [LDP_BAD_IDENTIFIER] = {"Bad LDP Identifier", true},
    [LDP_BAD_VERSION] = {"Bad Protocol Version", true},
    [LDP_BAD_PDU_LENGTH] = {"Bad PDU Length", true},
    [LDP_UNKNOWN_MESSAGE] = {"Unknown Message Type", false},
    [LDP_BAD_MESSAGE_LENGTH] = {"Bad Message Length", true},
    [LDP_UNKNOWN_TLV] = {"Unknown TLV", false},
    [LDP_BAD_TLV_LENGTH] = {"Bad TLV Length", true},
    [LDP_MALFORMED_TLV] = {"Malformed TLV Value", true},
    [LDP_HOLD_EXPIRED] = {"Hold Timer Expired", true},
    [LDP_SHUTDOWN] = {"Shutdown", true},
    [LDP_LOOP_DETECTED] = {"Loop Detected", false},
    [LDP_UNKNOWN_FEC] = {"Unknown FEC", false},
    [LDP_NO_ROUTE] = {"No Route", false},
    [LDP_NO_LABEL_RESOURCES] = {"No Label Resources", false},
    [LDP_LABEL_RESOURCES_AVAILABLE] = {"Label Resources Available", false},
    [LDP_NO_HELLO] = {"Session Rejected/No Hello", true},
    [LDP_BAD_ADVERTISEMENT_MODE] = {"Session Rejected/Advertisement Mode", true},
    [LDP_BAD_MAX_PDU_LENGTH] = {"Session Rejected/Max PDU Length", true},
    [LDP_BAD_LABEL_RANGE] = {"Session Rejected/Label Range", true},
    [LDP_KEEPALIVE_EXPIRED] = {"KeepAlive Timer Expired", true},
    [LDP_REQUEST_ABORTED] = {"Label Request Aborted", false},
    [LDP_MISSING_PARAMETERS] = {"Missing Message Parameters", false},
    [LDP_UNSUPPORTED_FAMILY] = {"Unsupported Address Family", false},
    [LDP_BAD_KEEPALIVE_TIME] = {"Session Rejected/Bad KeepAlive Time", true},
    [LDP_INTERNAL_ERROR] = {"Internal Error", true},
    [LDP_ILLEGAL_C_BIT] = {"Illegal C-Bit", false},
    [LDP_WRONG_C_BIT] = {"Wrong C-Bit", false},
    [LDP_PW_STATUS] = {"PW Status", false},
    [LDP_MISCONFIGURATION] = {"Generic Misconfiguration Error", false},
    [LDP_WITHDRAW_METHOD_UNSUPPORTED] = {"Label Withdraw PW Status Method Not Supported", false},
};

bool ldp_status_is_fatal(u32 code)
{
    return code < ARRAY_SIZE(statuses) && statuses[code].fatal;
}

const char *ldp_status_name(u32 code)
{
    return code < ARRAY_SIZE(statuses) && statuses[code].name ? statuses[code].name
                                                              : "an unknown status";
}

u32 ldp_status_modern(u32 code)
{
    if (code == RFC4906_ILLEGAL_C_BIT)
        return LDP_ILLEGAL_C_BIT;
    return code == RFC4906_WRONG_C_BIT ? LDP_WRONG_C_BIT : code;
}

const char *pw_fault_name(u32 faults)
{
    if (faults & (PW_FAULT_CIRCUIT_RECEIVE | PW_FAULT_CIRCUIT_TRANSMIT))
        return "attachment circuit fault";
    if (faults & (PW_FAULT_CORE_RECEIVE | PW_FAULT_CORE_TRANSMIT))
        return "core-facing fault";
    return "not forwarding";
}
