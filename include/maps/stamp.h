/*
 * libbpf binds every constant section to each program that it loads, so a program bears this from
 * its first moment. By it an instance finds its own programs, even those of another build, and
 * leaves all others alone. Neither the section's name nor its content may ever change.
 */
#pragma once

#include "base.h"

#define STAMP_SECTION ".rodata.hcpw"

struct stamp {
    u64 instance; /* a hash of the runtime directory's path */
};

/* A second section holds one u64: a digest of the program's build, constants and maps. */
#define DIGEST_SECTION ".rodata.digest"
