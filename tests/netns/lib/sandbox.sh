# shellcheck shell=bash
# The sandbox: private mount, network and process namespaces, with a /run of its own. When its
# first process ends, however that happens, the kernel removes all that was made inside.

SANDBOX=(unshare --mount --net --pid --fork --kill-child --mount-proc)
WORK=/run/work

require_root() {
    if ((EUID != 0)); then
        echo "This makes network namespaces, so it needs root: run it with sudo." >&2
        exit 1
    fi
}

furnish_sandbox() {
    if ((BASHPID != 1)); then
        echo "$0: not in a sandbox" >&2
        exit 2
    fi
    trap 'exit 130' INT TERM HUP
    mount -t tmpfs -o mode=755 sandbox /run
    mkdir "$WORK"
    if [[ -d /sys/fs/bpf ]]; then
        mount -t bpf -o mode=700 sandbox /sys/fs/bpf
    fi
    cd "$WORK" || exit
    trap 'fail "exit status $?: $BASH_COMMAND"' ERR
}

# enter_sandbox "$@": for a script that stands alone. It starts again, and returns, in a sandbox.
enter_sandbox() {
    if ((BASHPID == 1)); then
        furnish_sandbox
        trap '(($? != 1)) || show_logs >&2' EXIT
        return
    fi
    require_root
    BUILD=$BUILD "${SANDBOX[@]}" bash "$(realpath "$0")" "$@" &
    trap 'disown $!; kill -KILL $!; exit 130' INT TERM HUP
    wait $!
    exit
}

declare -gA PID

# on NAMESPACE COMMAND...
# `ip netns exec` would make a mount namespace too, and pins would vanish with it.
on() {
    nsenter --net="/run/netns/$1" "${@:2}"
}

show_logs() {
    local log
    for log in "$WORK"/*.log; do
        [[ ! -s $log ]] || tail --verbose --lines=12 "$log"
    done
}

# spawn NAME NAMESPACE COMMAND...: runs it in the background as ${PID[NAME]}, writing to NAME.log.
spawn() {
    nsenter --net="/run/netns/$2" "${@:3}" >> "$WORK/$1.log" 2>&1 &
    PID[$1]=$!
}

running() {
    kill -0 "${PID[$1]}" 2> /dev/null
}

# reap NAME: waits for it to end, and returns its status.
reap() {
    wait "${PID[$1]}" 2> /dev/null
}

# stop NAME [SIGNAL]: signals it and waits for it to end, whatever its status.
stop() {
    kill -"${2:-TERM}" "${PID[$1]}" 2> /dev/null || true
    reap "$1" || true
}
