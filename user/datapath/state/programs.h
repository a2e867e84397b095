/* Loading the embedded BPF programs onto a set of maps. The caller owns each copy of the object. */
#pragma once

#include <bpf/libbpf.h>

#include "datapath/state/maps.h"

#define KERNEL_NEEDS "hcpw needs Linux 6.1 or later, with BPF and AF_XDP"

enum program {
    PROGRAM_XDP,
    PROGRAM_TC_IN,
    PROGRAM_TC_OUT,
    PROGRAM_RECIRC,
    PROGRAM_ONWARD,
    PROGRAM_CPUMAP,
    PROGRAM_CLOCK,
    PROGRAM_COUNT
};

#define PROGRAM_BIT(program) (1U << (program))

/* What is fixed when a program is loaded. */
struct program_settings {
    u64 instance;
    u32 recirc_entrance;
    u32 recirc_exit;
    bool replaying;
    bool has_extents;
    bool traces_redirects;
    u32 cpu_count;
    const u16 *cpus;
};

struct programs {
    struct hcpw_bpf *skeleton; /* NULL until it is opened */
};

/* Fails with one line that says what is missing, unless this process may load and attach. */
bool programs_permitted(struct error *error);

bool programs_open(struct programs *programs, struct error *error);
void programs_close(struct programs *programs);

/* Opens a copy that will use `maps`, and of whose programs only the `wanted` bits will load. */
bool programs_prepare(struct programs *programs, const struct maps *maps,
                      const struct program_settings *settings, u32 wanted, struct error *error);

/* Makes an object that is not yet loaded use those of `maps` that it defines. */
bool object_share_maps(struct bpf_object *object, const struct maps *maps, struct error *error);

/* What tells the programs that these would give from those of another build, settings or maps. */
bool programs_digest(const struct maps *maps, const struct program_settings *settings, u64 *digest,
                     struct error *error);

/* Prepares a copy and loads it. */
bool programs_load(struct programs *programs, const struct maps *maps,
                   const struct program_settings *settings, u32 wanted, struct error *error);

const char *program_name(enum program program);
struct bpf_object *programs_object(const struct programs *programs);
int programs_fd(const struct programs *programs, enum program program);

/* Makes the program keep every map alive, even those that it does not use. */
void program_hold_maps(int fd, const struct maps *maps);

/* Offers `maps` each map that the program holds. */
void program_offer_maps(int fd, struct maps *maps);

/* Whether a copy of the program that holds `maps` is alive, in any namespace. */
bool program_is_loaded_on(enum program program, const struct maps *maps);

bool program_belongs_to(int fd, u64 instance);
bool program_has_digest(int fd, u64 digest);

/* Gives new maps their flow seed, and the reading of the programs' clock that others go by. */
bool programs_start_node(const struct maps *maps, struct error *error);
