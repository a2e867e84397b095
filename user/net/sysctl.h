/* An interface's settings under net.ipv4.conf and net.ipv6.conf. The interface may be "all". */
#pragma once

/* The value, or -1 if there is no such setting. `family` is "ipv4" or "ipv6". */
int net_sysctl(const char *family, const char *interface, const char *key);

struct net_sysctl_name {
    char text[80];
};

/* As sysctl(8) takes it. */
struct net_sysctl_name net_sysctl_name(const char *family, const char *interface, const char *key);
