/* The programs take a packet only if the kernel would route it to the core. This has it do so. */
#pragma once

#include "datapath/state/maps.h"

/*
 * Makes this network namespace, which must be the test's own, forward everything to the next hop of
 * datapath/testrun.h. Returns the index of the interface that it leaves by, or 0.
 */
u32 core_route_add(void);

/* Tells the programs that it is a core interface. */
void core_route_publish(const struct maps *maps, u32 ifindex);
