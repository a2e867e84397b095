/* The two settings of an operator's interface that hcpw may have to change, and must put back. */
#pragma once

#include "datapath/attach/ports.h"

/*
 * Makes each circuit promiscuous, and stops a NIC from stripping the VLAN tags that XDP must see.
 * An interface that no longer needs either is put back as it was.
 */
void port_modes_set(struct netlink *netlink, const struct runtime *runtime,
                    const struct ports *ports);
