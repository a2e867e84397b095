#include "net/sysctl.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

static int read_number(const char *path)
{
    FILE *file = fopen(path, "re");
    char value[16];

    if (!file)
        return -1;

    const int number = fgets(value, sizeof(value), file) ? (int)strtol(value, NULL, 10) : -1;

    fclose(file);
    return number;
}

int net_sysctl(const char *family, const char *interface, const char *key)
{
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "/proc/sys/net/%s/conf/%s/%s", family, interface, key);
    return read_number(path);
}

int net_rp_filter(const char *interface)
{
    const int everywhere = net_sysctl("ipv4", "all", "rp_filter");
    const int here = net_sysctl("ipv4", interface, "rp_filter");

    return MAX(MAX(everywhere, here), RP_FILTER_OFF);
}

unsigned net_mpls_table_size(void)
{
    const int size = read_number("/proc/sys/net/mpls/platform_labels");

    return size < 0 ? 0 : size;
}

struct net_sysctl_name net_sysctl_name(const char *family, const char *interface, const char *key)
{
    struct net_sysctl_name name;

    /* A dot in the interface's name would be taken for a separator. */
    snprintf(name.text, sizeof(name.text),
             strchr(interface, '.') ? "net/%s/conf/%s/%s" : "net.%s.conf.%s.%s", family, interface,
             key);
    return name;
}
