#include <linux/netlink.h>

#include "datapath/datapath.h"
#include "datapath/hooks.h"
#include "datapath/pins.h"

bool datapath_peek(const char *runtime_dir, struct maps *maps, struct error *error)
{
    struct hooks hooks = {0};

    *maps = maps_none();
    pins_read(runtime_dir, maps);
    if (maps_usable(maps))
        return true;
    maps_close(maps);

    /* Pins that were made in another mount namespace are out of sight, but the programs are not. */
    struct netlink *netlink = programs_permitted(error) ? netlink_open(NETLINK_ROUTE, error) : NULL;
    const bool searched =
        netlink && hooks_find(netlink, runtime_instance(runtime_dir), &hooks, error);
    const bool attached = hooks.count;

    *maps = hooks_maps(&hooks);
    hooks_close(&hooks);
    netlink_close(netlink);
    if (!searched || maps_usable(maps))
        return searched;
    if (attached)
        return fail(error, "another build's maps are attached: `hcpw attach` rebuilds them");
    return fail(error, "not attached (runtime-dir %s): run `hcpw attach` or `hcpw agent`",
                runtime_dir);
}
