/* The static and dynamic chains of IR and IR-DYN packets (RFC 3095 section 5.7.7). */
#pragma once

#define IR_HAS_DYNAMIC 0x01

/* In the IP version field: the static chain ends here (RFC 3843 section 3.1). */
#define CHAIN_ENDS 0x80

/* In the first octet of RTP's dynamic part, and in the octet that it announces. */
#define CHAIN_RX          0x10
#define CHAIN_X           0x10
#define CHAIN_MODE_SHIFT  2
#define CHAIN_TIME_STRIDE 0x02
#define CHAIN_STRIDE      0x01
