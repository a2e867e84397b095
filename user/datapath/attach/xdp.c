#include <errno.h>
#include <fcntl.h>
#include <linux/if_link.h>
#include <string.h>
#include <xdp/libxdp.h>

#include "base/log.h"
#include "datapath/attach/hook.h"
#include "net/xdp_support.h"

static void find_dispatched(const struct hook *hook, u64 instance, struct collection *found)
{
    struct xdp_multiprog *dispatcher = xdp_multiprog__get_from_ifindex(hook->link.index);

    if (libxdp_get_error(dispatcher))
        return;
    for (struct xdp_program *program = NULL;
         !xdp_multiprog__is_legacy(dispatcher) &&
         (program = xdp_multiprog__next_prog(program, dispatcher));)
        hook_claim(*hook, fcntl(xdp_program__fd(program), F_DUPFD_CLOEXEC, 0), instance, found);
    xdp_multiprog__close(dispatcher);
}

void xdp_find(const struct net_link *link, u64 instance, struct collection *found)
{
    struct hook hook = {.link = *link, .point = HOOK_XDP};
    const size_t before = found->count;

    if (!link->xdp_program)
        return;
    hook_claim(hook, bpf_prog_get_fd_by_id(link->xdp_program), instance, found);
    hook.dispatched = true;
    if (found->count == before)
        find_dispatched(&hook, instance, found);
}

bool xdp_has_dispatcher(const struct net_link *link)
{
    struct xdp_multiprog *attached = xdp_multiprog__get_from_ifindex(link->index);

    if (libxdp_get_error(attached))
        return false;

    const bool dispatches = !xdp_multiprog__is_legacy(attached);

    xdp_multiprog__close(attached);
    return dispatches;
}

u32 xdp_program_count(const struct net_link *link)
{
    if (!link->xdp_program)
        return 0;

    struct xdp_multiprog *attached = xdp_multiprog__get_from_ifindex(link->index);

    if (libxdp_get_error(attached))
        return 1;

    const int count =
        xdp_multiprog__is_legacy(attached) ? 1 : xdp_multiprog__program_count(attached);

    xdp_multiprog__close(attached);
    return count;
}

static u32 mode_flag(bool generic)
{
    return generic ? XDP_FLAGS_SKB_MODE : XDP_FLAGS_DRV_MODE;
}

static enum xdp_attach_mode mode_of(bool generic)
{
    return generic ? XDP_MODE_SKB : XDP_MODE_NATIVE;
}

bool xdp_is_hazardous(const struct hook *hook)
{
    return hook->program == PROGRAM_XDP && !hook->link.xdp_generic &&
           net_link_native_hazard(&hook->link);
}

bool xdp_avoid_hazard(const struct net_link *link, enum xdp_choice *choice, struct error *error)
{
    const char *hazard = *choice == XDP_CHOICE_GENERIC ? NULL : net_link_native_hazard(link);

    if (!hazard)
        return true;
    if (*choice == XDP_CHOICE_NATIVE)
        return fail(error, "%s %s: leave out xdp-mode", link->name, hazard);
    if (!link->xdp_generic)
        log_line(LOG_NOTICE, "%s %s, so using generic XDP, which is slower", link->name, hazard);
    *choice = XDP_CHOICE_GENERIC;
    return true;
}

/* An interface runs all its programs in one mode. */
static bool starts_generic(const struct net_link *link, enum xdp_choice choice)
{
    if (choice == XDP_CHOICE_AUTO)
        return link->xdp_program && link->xdp_generic;
    return choice == XDP_CHOICE_GENERIC;
}

static bool is_taken(int code)
{
    return code == -EBUSY || code == -EEXIST;
}

static bool may_fall_back(const struct net_link *link, enum xdp_choice choice, int code)
{
    return code && choice == XDP_CHOICE_AUTO && !link->xdp_program && !is_taken(code);
}

static void announce_fallback(const struct net_link *link, int cause)
{
    log_line(LOG_NOTICE, "%s: no native XDP (%s), so using generic XDP, which is slower",
             link->name, strerror(-cause));
}

static bool explain(const struct net_link *link, int code, struct error *error)
{
    if (link->xdp_program)
        return fail(error,
                    "%s: another XDP program (ID %u) is attached and cannot share the interface: "
                    "remove it, or set path = tc",
                    link->name, link->xdp_program);
    if (code == -EOPNOTSUPP)
        return fail(error, "%s: its driver has no native XDP: leave out xdp-mode", link->name);
    return fail_errno(error, code, "%s: cannot attach the XDP program", link->name);
}

static int attach_fd(const struct net_link *link, int fd, const struct hook *old, bool generic)
{
    LIBBPF_OPTS(bpf_xdp_attach_opts, options, .old_prog_fd = old ? old->fd : 0);

    return bpf_xdp_attach(link->index, fd,
                          mode_flag(generic) | (old ? 0 : XDP_FLAGS_UPDATE_IF_NOEXIST), &options);
}

bool xdp_attach_alone(const struct net_link *link, int fd, const struct hook *old,
                      enum xdp_choice choice, struct error *error)
{
    const int code = attach_fd(link, fd, old, starts_generic(link, choice));

    if (may_fall_back(link, choice, code) && !attach_fd(link, fd, NULL, true)) {
        announce_fallback(link, code);
        return true;
    }
    if (code && old)
        return fail_errno(error, code, "%s: cannot replace the XDP program", link->name);
    return !code || explain(link, code, error);
}

bool xdp_attach_shared(const struct net_link *link, const struct programs *programs,
                       struct xdp_program **program, enum xdp_choice choice, struct error *error)
{
    DECLARE_LIBXDP_OPTS(xdp_program_opts, options, .obj = programs_object(programs),
                        .prog_name = program_name(PROGRAM_XDP));

    if (!*program) {
        struct xdp_program *made = xdp_program__create(&options);

        if (libxdp_get_error(made))
            return fail_errno(error, libxdp_get_error(made), "libxdp cannot read the program");
        /* libxdp does not read this from the section's name, and a large MTU needs it. */
        xdp_program__set_xdp_frags_support(made, true);
        *program = made;
    }

    const int code =
        xdp_program__attach(*program, link->index, mode_of(starts_generic(link, choice)), 0);

    if (code && xdp_program__fd(*program) < 0)
        return explain(link, code, error);
    if (may_fall_back(link, choice, code) &&
        !xdp_program__attach(*program, link->index, XDP_MODE_SKB, 0)) {
        announce_fallback(link, code);
        return true;
    }
    return !code || explain(link, code, error);
}

typedef int libxdp_action(struct xdp_program *, int, enum xdp_attach_mode, unsigned);

static int act_on_dispatcher(libxdp_action *action, const struct hook *hook)
{
    struct xdp_program *program = xdp_program__from_id(hook->id);
    int code = libxdp_get_error(program);

    if (!code) {
        code = action(program, hook->link.index, mode_of(hook->link.xdp_generic), 0);
        xdp_program__close(program);
    }
    return code;
}

bool xdp_detach(const struct hook *hook, struct error *error)
{
    const int code = hook->dispatched ? act_on_dispatcher(xdp_program__detach, hook)
                                      : attach_fd(&hook->link, -1, hook, hook->link.xdp_generic);

    return !code || code == -ENODEV ||
           fail_errno(error, code, "%s: cannot detach the XDP program", hook->link.name);
}

bool xdp_restore(const struct hook *hook, const struct hook *usurper, struct error *error)
{
    const bool swaps = usurper && !usurper->dispatched && !hook->dispatched &&
                       usurper->link.xdp_generic == hook->link.xdp_generic;

    if (usurper && !swaps && !xdp_detach(usurper, error))
        return false;

    const int code = hook->dispatched ? act_on_dispatcher(xdp_program__attach, hook)
                                      : attach_fd(&hook->link, hook->fd, swaps ? usurper : NULL,
                                                  hook->link.xdp_generic);

    return !code || fail_errno(error, code, "%s: cannot put the XDP program back", hook->link.name);
}
