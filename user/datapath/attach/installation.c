#include "datapath/attach/installation.h"

#include <errno.h>
#include <stdlib.h>
#include <xdp/libxdp.h>

#include "base/log.h"

/* One run of hooks_install(). */
struct installer {
    const struct installation *plan;
    struct hooks found;
    struct hooks kept;   /* those of `found` that stay as they are, */
    struct hooks old;    /* and the rest; `found` owns their descriptors */
    struct hooks wanted; /* those of the plan that are not among the kept */
    struct programs loaded;
    struct programs for_libxdp;
    struct xdp_program *shared;
    struct programs fallback; /* loaded if libxdp could not load its copy */
};

/*
 * libxdp cannot swap a program that has no dispatcher, and a dispatcher's programs cannot feed a
 * cpumap whose own program takes fragments. The recirculation veth is nobody else's to share.
 */
static bool goes_through_libxdp(const struct installer *installer, const struct hook *hook)
{
    const struct hook *old = hooks_at(&installer->old, hook);

    return hook->program == PROGRAM_XDP && !installer->plan->settings->cpu_count &&
           (!old || old->dispatched);
}

static bool load(struct installer *installer, struct error *error)
{
    const struct installation *plan = installer->plan;
    u32 direct = 0;
    bool shares = false;

    for (size_t i = 0; i < installer->wanted.count; i++) {
        if (goes_through_libxdp(installer, &installer->wanted.items[i]))
            shares = true;
        else
            direct |= PROGRAM_BIT(installer->wanted.items[i].program);
    }
    return (!direct ||
            programs_load(&installer->loaded, plan->maps, plan->settings, direct, error)) &&
           (!shares || programs_prepare(&installer->for_libxdp, plan->maps, plan->settings,
                                        PROGRAM_BIT(PROGRAM_XDP), error));
}

/*
 * In recent kernels a program that resizes packets may not stand in for a function that does not,
 * as the stubs of an older libxdp's dispatcher are. libxdp then gives up, where it could attach the
 * program alone.
 */
static bool attach_through_libxdp(struct installer *installer, const struct net_link *link,
                                  enum xdp_choice mode, struct error *error)
{
    const struct installation *plan = installer->plan;

    if (!installer->fallback.skeleton) {
        if (xdp_attach_shared(link, &installer->for_libxdp, &installer->shared, mode, error)) {
            program_hold_maps(xdp_program__fd(installer->shared), plan->maps);
            return true;
        }
        if (link->xdp_program || xdp_program__fd(installer->shared) >= 0 ||
            !programs_load(&installer->fallback, plan->maps, plan->settings,
                           PROGRAM_BIT(PROGRAM_XDP), error))
            return false;
    }
    return xdp_attach_alone(link, programs_fd(&installer->fallback, PROGRAM_XDP), NULL, mode,
                            error);
}

static bool is_upper(const struct installer *installer, const struct hook *hook)
{
    return hook_covers(hook, &installer->old) || hook_covers(hook, &installer->wanted);
}

static bool lift_uppers(const struct installer *installer, struct error *error)
{
    const struct hooks *old = &installer->old;

    for (size_t i = 0; i < old->count; i++)
        if (is_upper(installer, &old->items[i]) && !hook_detach(&old->items[i], error))
            return false;
    return true;
}

/* Whether an XDP hook that was found runs in a mode that `choice` allows. */
static bool has_mode(const struct hook *hook, enum xdp_choice choice)
{
    return hook->program != PROGRAM_XDP || choice == XDP_CHOICE_AUTO ||
           hook->link.xdp_generic == (choice == XDP_CHOICE_GENERIC);
}

static bool attach_xdp(struct installer *installer, const struct hook *hook, struct error *error)
{
    const struct installation *plan = installer->plan;
    enum xdp_choice mode = hook->program == PROGRAM_XDP ? plan->xdp_mode : XDP_CHOICE_NATIVE;
    const bool shares = goes_through_libxdp(installer, hook);
    const struct hook *old = hooks_at(&installer->old, hook);
    struct net_link link = hook->link;
    const bool lifted = is_upper(installer, hook);

    if (hook->program == PROGRAM_XDP && !xdp_avoid_hazard(&link, &mode, error))
        return false;
    /* The kernel offers no atomic way to change the mode, or to leave the dispatcher. */
    if (old && (lifted || !has_mode(old, mode) || (old->dispatched && !shares))) {
        if (!lifted && !xdp_detach(old, error))
            return false;
        link.xdp_program = 0;
        old = NULL;
    }
    if (shares)
        return attach_through_libxdp(installer, &link, mode, error);
    return xdp_attach_alone(&link, programs_fd(&installer->loaded, hook->program), old, mode,
                            error);
}

static bool attach(struct installer *installer, const struct hook *hook, struct error *error)
{
    const struct installation *plan = installer->plan;

    if (hook->point == HOOK_XDP)
        return attach_xdp(installer, hook, error);
    return filter_attach(plan->netlink, plan->runtime, hook,
                         programs_fd(&installer->loaded, hook->program),
                         hooks_at(&installer->old, hook), error);
}

/* What may well fail comes before any running program is swapped, so a failure disturbs no call. */
enum turn {
    TURN_NEW_PLACES,
    TURN_DISPATCHERS,
    TURN_SWAPS,
    TURN_UPPERS, /* once all is settled beneath them */
};

static enum turn turn_of(const struct installer *installer, const struct hook *hook)
{
    const struct hook *old = hooks_at(&installer->old, hook);

    if (is_upper(installer, hook))
        return TURN_UPPERS;
    if (!old)
        return TURN_NEW_PLACES;
    return old->dispatched ? TURN_DISPATCHERS : TURN_SWAPS;
}

static bool take_turn(struct installer *installer, enum turn turn, struct error *error)
{
    const struct hooks *wanted = &installer->wanted;

    for (size_t i = 0; i < wanted->count; i++)
        if (turn_of(installer, &wanted->items[i]) == turn &&
            !attach(installer, &wanted->items[i], error))
            return false;
    return true;
}

/* Under a dispatcher the old program has gone on running before the new one, until now. */
static bool remove_old(const struct installer *installer, const struct hooks *now,
                       struct error *error)
{
    bool done = true;

    for (size_t i = 0; i < now->count; i++)
        if (hooks_contain(&installer->old, &now->items[i]))
            done &= hook_detach(&now->items[i], error);
    return done;
}

static bool restore(const struct installation *plan, const struct hook *hook,
                    const struct hook *usurper, struct error *error)
{
    if (hook->point == HOOK_XDP)
        return xdp_restore(hook, usurper, error);
    return filter_attach(plan->netlink, plan->runtime, hook, hook->fd, usurper, error);
}

static bool roll_back(const struct installer *installer, const struct hooks *now,
                      struct error *error)
{
    const struct hooks *old = &installer->old;
    bool done = true;

    for (size_t i = 0; i < now->count; i++) {
        const struct hook *before = hooks_at(old, &now->items[i]);

        if (!hooks_contain(&installer->found, &now->items[i]) &&
            (!before || hooks_contain(now, before)))
            done &= hook_detach(&now->items[i], error);
    }
    for (size_t i = 0; i < old->count; i++)
        if (!hooks_contain(now, &old->items[i]))
            done &= restore(installer->plan, &old->items[i], hooks_at(now, &old->items[i]), error);
    return done;
}

static void conclude(const struct installer *installer, bool attached)
{
    const struct installation *plan = installer->plan;
    struct hooks now;
    struct error error;

    if (!hooks_find(plan->netlink, plan->settings->instance, &now, &error) ||
        !(attached ? remove_old(installer, &now, &error) : roll_back(installer, &now, &error)))
        log_line(LOG_WARNING, "%s", error.text);
    hooks_close(&now);
}

static bool attach_all(struct installer *installer, struct error *error)
{
    if (!lift_uppers(installer, error))
        return false;
    for (enum turn turn = 0; turn < TURN_UPPERS; turn++)
        if (!take_turn(installer, turn, error))
            return false;
    conclude(installer, true);
    return take_turn(installer, TURN_UPPERS, error);
}

/* Many drivers reset the card when its program is replaced, so one that would not change stays. */
static bool is_as_wanted(const struct installer *installer, const struct hook *hook, u64 digest)
{
    const struct hook *wanted = hooks_at(installer->plan->wanted, hook);

    return wanted && wanted->program == hook->program && !hooks_at(&installer->kept, hook) &&
           program_has_digest(hook->fd, digest) && has_mode(hook, installer->plan->xdp_mode) &&
           !xdp_is_hazardous(hook);
}

/* Fills `old` and `wanted` with what `kept` leaves. */
static void list_changes(struct installer *installer)
{
    const struct hooks *found = &installer->found;
    const struct hooks *planned = installer->plan->wanted;

    installer->old.count = installer->wanted.count = 0;
    for (size_t i = 0; i < found->count; i++)
        if (!hooks_contain(&installer->kept, &found->items[i]))
            installer->old.items[installer->old.count++] = found->items[i];
    for (size_t i = 0; i < planned->count; i++)
        if (!hooks_at(&installer->kept, &planned->items[i]))
            installer->wanted.items[installer->wanted.count++] = planned->items[i];
}

/* A program that stands in the way of a change beneath it cannot be kept. */
static bool give_up_an_upper(struct installer *installer)
{
    struct hooks *kept = &installer->kept;

    for (size_t i = 0; i < kept->count; i++) {
        if (is_upper(installer, &kept->items[i])) {
            kept->items[i] = kept->items[--kept->count];
            return true;
        }
    }
    return false;
}

static bool find_changes(struct installer *installer, struct error *error)
{
    const struct installation *plan = installer->plan;
    const struct hooks *found = &installer->found;
    u64 digest;

    installer->kept.items = calloc(found->count + 1, sizeof(struct hook));
    installer->old.items = calloc(found->count + 1, sizeof(struct hook));
    installer->wanted.items = calloc(plan->wanted->count + 1, sizeof(struct hook));
    if (!installer->kept.items || !installer->old.items || !installer->wanted.items)
        return fail_errno(error, ENOMEM, "cannot list the programs to attach");
    if (!programs_digest(plan->maps, plan->settings, &digest, error))
        return false;
    for (size_t i = 0; i < found->count; i++)
        if (is_as_wanted(installer, &found->items[i], digest))
            installer->kept.items[installer->kept.count++] = found->items[i];
    do
        list_changes(installer);
    while (give_up_an_upper(installer));
    return true;
}

bool hooks_install(const struct installation *installation, struct error *error)
{
    struct installer installer = {.plan = installation};
    bool done = hooks_find(installation->netlink, installation->settings->instance,
                           &installer.found, error) &&
                find_changes(&installer, error) && load(&installer, error);

    if (done && !attach_all(&installer, error)) {
        conclude(&installer, false);
        done = false;
    }
    xdp_program__close(installer.shared);
    programs_close(&installer.for_libxdp);
    programs_close(&installer.fallback);
    programs_close(&installer.loaded);
    free(installer.kept.items);
    free(installer.old.items);
    free(installer.wanted.items);
    hooks_close(&installer.found);
    return done;
}
