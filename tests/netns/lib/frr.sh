# shellcheck shell=bash
# FRR in a namespace. A test that wants it sources this file too.

# start_frr NAMESPACE DAEMON: reads its configuration from standard input. Start zebra first.
# The process is named NAMESPACE-DAEMON.
start_frr() {
    needs "/usr/lib/frr/$2" vtysh
    if [[ ! -d /run/frr ]]; then
        install --directory --owner=frr --group=frr /run/frr /var/tmp/frr
        mount -t tmpfs frr /var/tmp/frr
    fi
    mkdir -p "/run/frr/$1"
    chown frr:frr "/run/frr/$1"
    cat > "$WORK/$1-$2.conf"
    spawn "$1-$2" "$1" "/usr/lib/frr/$2" --pathspace "$1" --config_file "$WORK/$1-$2.conf" \
        --vty_port 0 --log stdout
    [[ $2 != zebra ]] || wait_until test -S "/run/frr/$1/zserv.api"
}

# frr NAMESPACE COMMAND...: each argument is a line for vtysh.
frr() {
    local line arguments=()
    for line in "${@:2}"; do
        arguments+=(--command "$line")
    done
    vtysh --vty_socket "/run/frr/$1" "${arguments[@]}"
}
