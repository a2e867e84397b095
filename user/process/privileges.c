#include "process/privileges.h"

#include <errno.h>
#include <grp.h>
#include <linux/capability.h>
#include <pwd.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

bool account_find(const char *name, struct account *account, struct error *error)
{
    const struct passwd *entry = getpwnam(name);

    if (!entry)
        return fail(error, "user: there is no user %s", name);
    if (!entry->pw_uid)
        return fail(error, "user: %s is root, and the agent's children must not be", name);
    *account = (struct account){entry->pw_uid, entry->pw_gid};
    return true;
}

static bool become(const struct account *account)
{
    return setgroups(0, NULL) == 0 && setresgid(account->gid, account->gid, account->gid) == 0 &&
           setresuid(account->uid, account->uid, account->uid) == 0;
}

static bool clear_capabilities(void)
{
    struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
    struct __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3] = {0};

    return syscall(SYS_capset, &header, none) == 0;
}

bool privileges_drop(const char *user, struct error *error)
{
    const pid_t parent = getppid();
    struct account account = {0};

    if (!account_find(user, &account, error))
        return false;
    /* It fails past the last capability. NO_NEW_PRIVS covers us if it fails sooner. */
    for (int capability = 0; prctl(PR_CAPBSET_DROP, capability, 0, 0, 0) == 0; capability++)
        continue;
    /* An agent that runs on capabilities alone is some other user already. */
    if (geteuid() == 0 && !become(&account))
        return fail_errno(error, errno, "cannot become user %s", user);
    /* A change of user clears the signal, so it comes last. */
    if (!clear_capabilities() || prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0 ||
        prctl(PR_SET_DUMPABLE, 0, 0, 0, 0) != 0 || prctl(PR_SET_PDEATHSIG, SIGKILL, 0, 0, 0) != 0 ||
        chdir("/") != 0)
        return fail_errno(error, errno, "cannot give up privileges");
    return getppid() == parent || fail(error, "the agent has gone");
}
