/* Passing the maps' descriptors to a child that is already running, over a datagram socket. */
#pragma once

#include "datapath/state/maps.h"

/* Neither waits. */
bool maps_send(int socket, const struct maps *maps);
bool maps_receive(int socket, struct maps *maps);
