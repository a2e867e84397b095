#include <linux/netlink.h>

#include "datapath/attach/hooks.h"
#include "datapath/datapath.h"
#include "datapath/state/layout1.h"
#include "datapath/state/pins.h"

static bool find_through_programs(const char *runtime_dir, struct maps *maps, struct error *error)
{
    struct netlink *netlink = programs_permitted(error) ? netlink_open(NETLINK_ROUTE, error) : NULL;
    struct hooks hooks = {0};
    const bool searched =
        netlink && hooks_find(netlink, runtime_instance(runtime_dir), &hooks, error);
    const bool attached = hooks.count;

    *maps = hooks_maps(&hooks);
    hooks_close(&hooks);
    netlink_close(netlink);
    if (!searched || maps_are_known(maps))
        return searched;
    if (attached)
        return fail(error, "another build's maps are attached: `hcpw attach` rebuilds them");
    return fail(error, "not attached (runtime-dir %s): run `hcpw attach` or `hcpw agent`",
                runtime_dir);
}

/* Until the first `attach` after an upgrade, what is read is a converted copy. */
static bool bring_up_to_date(struct maps *maps, struct error *error)
{
    if (!layout1_holds(maps))
        return true;

    struct maps former = *maps;
    const bool done = layout1_convert(&former, maps, error);

    if (done)
        layout1_add_counters(&former, maps);
    maps_close(&former);
    return done;
}

/*
 * The pins can be read from any network namespace, and the programs from any mount namespace. If
 * the two disagree, the programs here are the ones that were meant.
 */
bool datapath_peek(const char *runtime_dir, struct maps *maps, struct error *error)
{
    struct maps pinned = maps_none();

    pins_read(runtime_dir, &pinned);

    const bool usable = maps_are_known(&pinned);
    const bool is_here = usable && maps_node(&pinned)->namespace == net_namespace();
    const bool found = !is_here && find_through_programs(runtime_dir, maps, error);

    if (usable && !found)
        *maps = pinned;
    else
        maps_close(&pinned);
    if (!usable && !found)
        return false;
    /* Attaching writes the namespace last. Until then some hooks may be missing. */
    if (maps_node(maps)->namespace)
        return bring_up_to_date(maps, error);
    maps_close(maps);
    return fail(error, "attaching has not finished; if it was stopped, run it again");
}
