/*
 * The configuration file, read and checked. Reading it touches nothing else on the machine:
 * interfaces, users and key files are only named here. The caller owns the result.
 */
#pragma once

#include <limits.h>

#include "base/error.h"
#include "pw/match.h"
#include "pw/pw.h"

#define DEFAULT_CONFIG_PATH "/etc/hcpw/hcpw.conf"
#define MAX_INTERFACES      32 /* of each of `access` and `core` */
#define MAX_LOCAL_LABELS    8
#define MAX_CPUS            256
#define MAX_WARNINGS        50
#define MAX_MATCHES         16384
#define MAX_TUNNELS         256 /* with those of ecrtp-lsp pseudowires */
#define MAX_HOPS            16
#define RUNTIME_DIR_SIZE    88 /* leaves room in a sockaddr_un for the control socket's name */

#define RSVP_SESSION_ATTRIBUTE_CLASS 207

/* An interface may be given by an alternative name, which can be this long with its final zero. */
#define INTERFACE_NAME_SIZE 128

struct interface_list {
    u32 count;
    char names[MAX_INTERFACES][INTERFACE_NAME_SIZE];
};

enum packet_path {
    PATH_AUTO, /* XDP while an agent finds nothing that it would bypass; otherwise tc */
    PATH_XDP,
    PATH_TC,
};

enum xdp_choice {
    XDP_CHOICE_AUTO, /* native, falling back to generic with a notice */
    XDP_CHOICE_NATIVE,
    XDP_CHOICE_GENERIC,
};

enum trace_choice {
    TRACE_AUTO, /* in the machine's first network namespace */
    TRACE_YES,
    TRACE_NO,
};

struct label_range {
    u32 first;
    u32 last;
};

struct node_config {
    struct address router_id;     /* IPv4 */
    struct interface_list access; /* may be empty; no interface has two roles */
    struct interface_list core;
    enum packet_path path;
    enum xdp_choice xdp_mode;
    enum trace_choice trace_redirects;
    char runtime_dir[RUNTIME_DIR_SIZE]; /* absolute, with no slash at its end */
    struct socket_address metrics;
    u32 local_label_count;
    u32 local_labels[MAX_LOCAL_LABELS];
    struct label_range label_range;
    u32 decompress_cpu_count; /* 0 decompresses where frames arrive */
    u16 decompress_cpus[MAX_CPUS];
    char user[33];
    u16 ldp_hello_hold; /* seconds */
    u16 ldp_keepalive;
    struct interface_list rsvp;
    u64 rsvp_bandwidth; /* in bits a second; 0 is no limit */
    u32 rsvp_refresh_us;
    struct label_range rsvp_labels;
    u8 rsvp_class; /* the draft's two code points, which were never assigned */
    u16 rsvp_l3pid;
};

struct tunnel_config {
    char name[PW_NAME_SIZE];
    struct address peer;
    u64 bandwidth;
    u32 hop_count;
    struct address hops[MAX_HOPS];
};

/* Only peers that have a section of their own. */
struct peer_config {
    struct address address;
    char md5_key_file[256]; /* empty, or an absolute path */
};

struct config {
    struct node_config node;
    struct peer_config *peers;
    size_t peer_count;
    struct pw_config *pseudowires; /* these and the matches are in the order of the file */
    size_t pseudowire_count;
    char (*circuits)[INTERFACE_NAME_SIZE]; /* each one's whole `circuit` if it is a port, or "" */
    struct line_config *lines;
    size_t line_count;
    struct tunnel_config *tunnels;
    size_t tunnel_count;
    struct match *matches;
    size_t match_count;
    /* The first lines that are legal but may not do what was meant, then a count of the rest. */
    struct error warnings[MAX_WARNINGS + 1];
    size_t warning_count;
    size_t warnings_omitted;
};

/* Both return NULL, with an error that names the file, line and key and says what was expected. */
struct config *config_load(const char *path, struct error *error);
struct config *config_parse(const char *name, const void *text, size_t size, struct error *error);

/*
 * For a file that config_load() refuses: a configuration of which only `node.runtime_dir` is true,
 * or NULL if even that is in doubt.
 */
struct config *config_salvage(const char *path);

/* Only the defaults of [node], or NULL when memory is short. */
struct config *config_default(void);

void config_free(struct config *config);

/* NULL if the peer has no section. */
const struct peer_config *config_peer(const struct config *config, const struct address *address);

/* NULL if there is none of that name. */
const struct tunnel_config *config_tunnel(const struct config *config, const char *name);

/* Whether any pseudowire has `transport = udp`. */
bool config_uses_udp(const struct config *config);

/* How many pseudowires take a label from `label-range`. */
size_t config_signalled_count(const struct config *config);

bool interface_list_has(const struct interface_list *list, const char *name);
