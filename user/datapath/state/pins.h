/* The maps and links as files, in a BPF file system that is mounted under the runtime directory. */
#pragma once

#include "datapath/state/maps.h"

bool pins_mount(const char *runtime_dir, struct error *error);

/* Replaces each pin that is not already of the same map, and removes those of other layouts. */
bool pins_write(const char *runtime_dir, const struct maps *maps, struct error *error);

/* Offers `maps` whatever is pinned. */
void pins_read(const char *runtime_dir, struct maps *maps);

/* A link stays attached for as long as it is pinned. Writing one ends the last of that number. */
bool pins_write_link(const char *runtime_dir, u32 number, int fd, struct error *error);
void pins_remove_link(const char *runtime_dir, u32 number);

void pins_remove(const char *runtime_dir);
