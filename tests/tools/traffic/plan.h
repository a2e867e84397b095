/* What `traffic call` was asked to do. Nothing changes it once the options are read. */
#pragma once

#include "support/call.h"
#include "wire/mpls.h"

struct plan {
    const char *from, *to; /* namespaces */
    const char *from_device, *to_device;
    const char *gateway;  /* the Ethernet address that raw frames are sent to */
    const char *progress; /* a file that always holds the count of intact packets */
    struct call call;     /* number 0; the others differ only in their number */
    u32 flows;
    u32 packets;     /* in each flow */
    u32 interval_us; /* between two packets of one flow */
    u32 linger_ms;   /* how long to wait for a packet that is missing at the end */
    u32 hops;        /* the routers on the way */
    u32 plain_hops;  /* 0, or the most that a packet outside the pseudowire may meet */
    u32 segments;    /* packets in each UDP GSO super-packet */
    u32 migrate;     /* packets to send before each move between CPUs 0 and 1 */
    u32 tap_buffer;  /* octets */
    bool tap;        /* `from_device` is a tap, and the sender is the guest behind it */
    bool socket;     /* use UDP sockets, and so the sender's offloads, not raw frames */
    bool two_cpus;   /* send each flow's packets from two CPUs at once */
    bool latency;
};

struct plan plan_from_arguments(int argc, char **argv);

/* Packets are numbered in the order of sending: the first of every flow, then the second. */
static inline struct packet plan_packet(const struct plan *plan, u32 serial)
{
    struct call call = plan->call;

    call.number = serial % plan->flows;
    return call_packet(&call, serial / plan->flows);
}

static inline u16 plan_ethertype(const struct plan *plan)
{
    return plan->call.ip.source.version == 6 ? ETHER_IPV6 : ETHER_IPV4;
}

static inline u32 plan_ip_header_size(const struct plan *plan)
{
    return plan->call.ip.source.version == 6 ? 40 : 20;
}

/* How many destination ports the calls use. */
static inline u32 plan_ports(const struct plan *plan)
{
    return (plan->flows + CALLS_PER_PORT - 1) / CALLS_PER_PORT;
}
