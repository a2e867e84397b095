/* The maps as files, in a BPF file system that is mounted under the runtime directory. */
#pragma once

#include "datapath/state/maps.h"

bool pins_mount(const char *runtime_dir, struct error *error);

/* Replaces each pin that is not already of the same map, and removes those of other layouts. */
bool pins_write(const char *runtime_dir, const struct maps *maps, struct error *error);

/* Offers `maps` whatever is pinned. */
void pins_read(const char *runtime_dir, struct maps *maps);

void pins_remove(const char *runtime_dir);
