#include "cli/command.h"

const struct cli_option cli_options[OPTION_COUNT] = {
    [OPTION_CONFIG] = {"config", 'c', "FILE", "the configuration (" DEFAULT_CONFIG_PATH ")"},
    [OPTION_JSON] = {"json", 0, NULL, "print JSON"},
    [OPTION_SCHEME] = {"scheme", 0, "S", "crtp, ecrtp, iphc or rohc"},
    [OPTION_KERNEL] = {"kernel", 0, NULL, "run the BPF programs themselves; needs root"},
    [OPTION_CONTEXTS] = {"contexts", 0, "N", "how many flows are compressed at once (256)"},
    [OPTION_LOSS_BURST] = {"loss-burst", 0, "N", "ecrtp: losses in a row to survive (2)"},
    [OPTION_HEADER_CHECKSUM] = {"header-checksum", 0, NULL,
                                "ecrtp: add HDRCKSUM to calls with no checksum (default)"},
    [OPTION_OMIT_HEADER_CHECKSUM] = {"omit-header-checksum", 0, NULL, "ecrtp: leave HDRCKSUM out"},
    [OPTION_NO_REORDERING] = {"no-reordering", 0, NULL,
                              "iphc: the path keeps order, so TCP may use deltas"},
    [OPTION_FRAMING] = {"framing", 0, "F", "ethernet (default), ppp, tun, gre, udp or udp6"},
    [OPTION_INNER] = {"inner", 0, NULL, "look inside GRE, VXLAN, GTP-U and other tunnels"},
    [OPTION_STRICT] = {"strict", 0, NULL, "exit with 1 if there is any warning"},
    [OPTION_HELP] = {"help", 'h', NULL, "print this help"},
    [OPTION_VERSION] = {"version", 'V', NULL, "print the version"},
};

const struct command commands[] = {
    {"check", "validate the file; as root, look at the machine too", TAKES(CONFIG) | TAKES(STRICT),
     .run = run_check},
    {"attach", "load, attach, install the static pseudowires, exit", TAKES(CONFIG),
     .run = run_attach},
    {"agent", "attach and stay: LDP, next hops, ROHC, metrics", TAKES(CONFIG), .run = run_agent},
    {"reload", "apply what changed in the file", TAKES(CONFIG), .run = run_reload},
    {"detach", "remove everything that hcpw added, and nothing else", TAKES(CONFIG),
     .despite_errors = true, .run = run_detach},
    {"show", "print the state and the counters", TAKES(CONFIG) | TAKES(JSON),
     .topics = (const char *const[]){"pseudowires", "flows", "ldp", NULL}, .despite_errors = true,
     .run = run_show},
    {"metrics", "print the Prometheus text once", TAKES(CONFIG), .despite_errors = true,
     .run = run_metrics},
    {"compress", "turn a capture of IP packets into one of pseudowire frames",
     TAKES(SCHEME) | TAKES(KERNEL) | TAKES(CONTEXTS) | TAKES(LOSS_BURST) | TAKES(HEADER_CHECKSUM) |
         TAKES(OMIT_HEADER_CHECKSUM) | TAKES(NO_REORDERING) | TAKES(FRAMING) | TAKES(INNER),
     .required = TAKES(SCHEME), .operands = {"IN", "OUT"}, .run = run_compress},
    {"decompress", "turn a capture of pseudowire frames back into IP packets",
     TAKES(SCHEME) | TAKES(KERNEL) | TAKES(INNER), .required = TAKES(SCHEME),
     .operands = {"IN", "OUT"}, .run = run_decompress},
    {"estimate", "say what each scheme would save on the traffic in a capture",
     TAKES(JSON) | TAKES(INNER), .operands = {"IN"}, .run = run_estimate},
};

const size_t command_count = ARRAY_SIZE(commands);
