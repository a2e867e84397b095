/* The sending end of `traffic call`: one or two threads, which share this structure. */
#pragma once

#include <linux/if_packet.h>
#include <stdatomic.h>

#include "tools/traffic/plan.h"

struct sender {
    const struct plan *plan;
    int *sockets; /* a packet socket or a tap, or a UDP socket for each flow */
    struct sockaddr_ll gateway;
    u64 *sent_ns;        /* by serial number, if latency is wanted */
    atomic_uint claimed; /* serial numbers handed to the threads */
    atomic_uint sent;
    atomic_uint running; /* threads */
    atomic_bool stop;
};

/* Enters the sending namespace and starts the threads, which end by themselves. */
void sender_start(struct sender *sender, const struct plan *plan);

/* A packet that the network refuses is lost like any other; all else is the test's mistake. */
void check_sent(long result);

/* Where raw frames go. The current namespace must be the sender's. */
struct sockaddr_ll gateway_address(const struct plan *plan);

/* A UDP socket in the current namespace, bound to this address and port. */
int udp_socket(const struct ip_address *address, u16 port);
