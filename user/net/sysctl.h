/* The kernel's settings under /proc/sys/net. */
#pragma once

/* The value, or -1 if there is none. `family` is "ipv4" or "ipv6"; `interface` may be "all". */
int net_sysctl(const char *family, const char *interface, const char *key);

#define RP_FILTER_OFF    0
#define RP_FILTER_STRICT 1

/* The reverse-path filter in force on the interface: the higher of its own and that of "all". */
int net_rp_filter(const char *interface);

struct net_sysctl_name {
    char text[80];
};

/* As sysctl(8) takes it. */
struct net_sysctl_name net_sysctl_name(const char *family, const char *interface, const char *key);

/* The kernel switches only labels below this, which is 0 if it has no MPLS routing. */
unsigned net_mpls_table_size(void);
