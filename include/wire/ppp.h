/* PPP's header (RFC 1661 section 2, RFC 1662 section 3.1), and MPLS on it (RFC 3032 section 4). */
#pragma once

#define PPP_ADDRESS_AND_CONTROL 0xff03
#define PPP_HEADER_SIZE         4

#define PPP_PROTOCOL_IPV4   0x0021
#define PPP_PROTOCOL_IPV6   0x0057
#define PPP_PROTOCOL_MPLS   0x0281
#define PPP_PROTOCOL_MPLSCP 0x8281

/*
 * While MPLSCP is open, the pppd plugin gives the interface this alternative name, with its index.
 * The kernel announces a name, and forgets it with the interface.
 */
#define MPLSCP_OPEN_NAME "mplscp-open-%u"
