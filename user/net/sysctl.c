#include "net/sysctl.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int net_sysctl(const char *family, const char *interface, const char *key)
{
    char path[PATH_MAX];
    char value[16];

    snprintf(path, sizeof(path), "/proc/sys/net/%s/conf/%s/%s", family, interface, key);

    FILE *file = fopen(path, "re");

    if (!file)
        return -1;

    const int number = fgets(value, sizeof(value), file) ? (int)strtol(value, NULL, 10) : -1;

    fclose(file);
    return number;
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
