/* Passing descriptors to a child that is already running, over a datagram socket. */
#pragma once

#include "datapath/state/maps.h"

/* None of these waits. `count` is at most MAP_COUNT. */
bool descriptors_send(int socket, const int *fds, size_t count);
bool descriptors_receive(int socket, int *fds, size_t count);

bool maps_send(int socket, const struct maps *maps);
bool maps_receive(int socket, struct maps *maps);
