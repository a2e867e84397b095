#include <stdio.h>
#include <string.h>

#include "tools/traffic/traffic.h"

static const struct command {
    const char *name;
    int (*run)(int argc, char **argv);
    const char *usage;
} commands[] = {
    {"call", call_command, "[OPTION]... FROM TO   send RTP calls and judge what arrives"},
    {"rate", rate_command, "[OPTION]... FROM TO   the same, as fast as they are delivered"},
    {"compare", compare_command,
     "MILLISECONDS PREFIX HOST...   compare the hosts with those whose names have the prefix"},
    {"capture", capture_command, "NAMESPACE DEVICE FILE   write a pcap file until SIGTERM"},
    {"inject", inject_command, "NAMESPACE DEVICE HEX...   send each argument as a frame"},
};

int main(int argc, char **argv)
{
    for (size_t i = 0; argc > 1 && i < ARRAY_SIZE(commands); i++)
        if (strcmp(argv[1], commands[i].name) == 0)
            return commands[i].run(argc - 1, argv + 1);
    for (size_t i = 0; i < ARRAY_SIZE(commands); i++)
        fprintf(stderr, "usage: traffic %s %s\n", commands[i].name, commands[i].usage);
    return 2;
}
