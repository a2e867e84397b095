/* The kernel's settings under /proc/sys/net. */
#pragma once

/* The value, or -1 if there is none. `family` is "ipv4" or "ipv6"; `interface` may be "all". */
int net_sysctl(const char *family, const char *interface, const char *key);

struct net_sysctl_name {
    char text[80];
};

/* As sysctl(8) takes it. */
struct net_sysctl_name net_sysctl_name(const char *family, const char *interface, const char *key);

/* The kernel switches only labels below this, which is 0 if it has no MPLS routing. */
unsigned net_mpls_table_size(void);
