/* The status codes of LDP (RFC 5036 section 3.9, RFC 8077 section 8.2) and of a pseudowire. */
#pragma once

#include "base.h"

enum ldp_status {
    LDP_SUCCESS = 0x00,
    LDP_BAD_IDENTIFIER = 0x01,
    LDP_BAD_VERSION = 0x02,
    LDP_BAD_PDU_LENGTH = 0x03,
    LDP_UNKNOWN_MESSAGE = 0x04,
    LDP_BAD_MESSAGE_LENGTH = 0x05,
    LDP_UNKNOWN_TLV = 0x06,
    LDP_BAD_TLV_LENGTH = 0x07,
    LDP_MALFORMED_TLV = 0x08,
    LDP_HOLD_EXPIRED = 0x09,
    LDP_SHUTDOWN = 0x0a,
    LDP_LOOP_DETECTED = 0x0b,
    LDP_UNKNOWN_FEC = 0x0c,
    LDP_NO_ROUTE = 0x0d,
    LDP_NO_LABEL_RESOURCES = 0x0e,
    LDP_LABEL_RESOURCES_AVAILABLE = 0x0f,
    LDP_NO_HELLO = 0x10,
    LDP_BAD_ADVERTISEMENT_MODE = 0x11,
    LDP_BAD_MAX_PDU_LENGTH = 0x12,
    LDP_BAD_LABEL_RANGE = 0x13,
    LDP_KEEPALIVE_EXPIRED = 0x14,
    LDP_REQUEST_ABORTED = 0x15,
    LDP_MISSING_PARAMETERS = 0x16,
    LDP_UNSUPPORTED_FAMILY = 0x17,
    LDP_BAD_KEEPALIVE_TIME = 0x18,
    LDP_INTERNAL_ERROR = 0x19,
    LDP_ILLEGAL_C_BIT = 0x24,
    LDP_WRONG_C_BIT = 0x25,
    LDP_PW_STATUS = 0x28,
    LDP_MISCONFIGURATION = 0x2a,
    LDP_WITHDRAW_METHOD_UNSUPPORTED = 0x2b,
};

/* The bits of the PW Status TLV (RFC 4446 section 3.5). */
enum pw_fault {
    PW_FAULT_NOT_FORWARDING = 0x01,
    PW_FAULT_CIRCUIT_RECEIVE = 0x02,
    PW_FAULT_CIRCUIT_TRANSMIT = 0x04,
    PW_FAULT_CORE_RECEIVE = 0x08,
    PW_FAULT_CORE_TRANSMIT = 0x10,
};

/* Whether the code is sent with the E bit, and so ends the session. */
bool ldp_status_is_fatal(u32 code);

const char *ldp_status_name(u32 code);

/* Turns the two codes of RFC 4906 section 6.2.3 into today's, and leaves any other alone. */
u32 ldp_status_modern(u32 code);

/* Names the most telling of the bits that are set. */
const char *pw_fault_name(u32 faults);
