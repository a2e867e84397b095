#!/bin/bash
# The command line: help, wrong usage, exit statuses, and `check` without privileges.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"

# misused MESSAGE ARGUMENT...
misused() {
    expect_status 2 "$HCPW" "${@:2}"
    expect "hcpw ${*:2}" "${OUTPUT%%$'\n'*}" = "hcpw: $1"
    expect 'the second line' "${OUTPUT#*$'\n'}" '~' '^usage: hcpw '
}

wrong_usage_is_named() {
    misused 'unknown command "chekc"; did you mean "check"?' chekc
    misused 'unknown option "--jsno"; did you mean "--json"?' show --jsno x
    misused 'unknown option "-x"' -x
    misused 'unknown topic "flow"; did you mean "flows"?' show flow
    misused '--config needs a value' check -c
    misused '--json takes no value' show --json=1 x
    misused 'check does not take --json' check --json
    misused 'unexpected argument "a\x0ab"' check $'a\nb'
    misused 'compress needs --scheme' compress a b
    misused 'compress needs OUT' compress --scheme crtp a
    misused '--scheme: expected crtp, ecrtp, iphc or rohc, not "ethernet"' \
        compress --scheme ethernet a b
    misused '--contexts: expected a number from 1 to 16384, not "16385"' \
        compress --scheme rohc --contexts 16385 a b
    misused '--loss-burst: expected a number from 0 to 6, not "-1"' \
        compress --scheme ecrtp --loss-burst -1 a b
    misused '--kernel: rohc runs in user space, and has no BPF program' \
        decompress --scheme rohc --kernel a b
}

help_and_version_need_no_file() {
    expect help "$("$HCPW" --help)" '~' $'\n  compress  .*\n  -c, --config FILE'
    expect help "$("$HCPW" help decompress | head -n 1)" = \
        'usage: hcpw decompress --scheme S [--kernel] [--inner] IN OUT'
    expect version "$("$HCPW" --version)" '~' '^hcpw [0-9]+\.[0-9]+\.[0-9]+$'
    expect_status 1 bash -c "'$HCPW' --help > /dev/full"
}

check_needs_no_privileges() {
    local nobody=(setpriv --reuid=65534 --regid=65534 --clear-groups ./hcpw)
    install -m 755 "$HCPW" hcpw
    install -m 644 "$ROOT/extras/hcpw.conf" good.conf
    expect_status 0 "${nobody[@]}" -c good.conf check
    expect check "$OUTPUT" '~' '^good.conf: valid, with 1 pseudowire'

    sed 's/^pw-id/pwid/' good.conf | install -m 644 /dev/stdin bad.conf
    expect_status 1 "${nobody[@]}" check -c bad.conf
    expect check "$OUTPUT" = 'hcpw: bad.conf:15: pwid: unknown key; did you mean "pw-id"?'
    expect_status 1 "${nobody[@]}" -c absent.conf check
    expect check "$OUTPUT" = 'hcpw: cannot read absent.conf: No such file or directory'
}

strict_fails_on_any_warning() {
    local unprivileged=(setpriv --bounding-set=-all "$HCPW" -c e1.conf check)
    topology
    accept_xdp_frames
    nodes
    pseudowire voice crtp
    cp e1.conf clean.conf
    expect_status 0 hcpw e1 check --strict
    expect 'with nothing to say' "$OUTPUT" '~' 'this machine: ready$'

    echo 'loss-burst = 3' >> e1.conf
    expect_status 0 hcpw e1 check
    expect_status 1 hcpw e1 check --strict
    expect_status 1 "${unprivileged[@]}" --strict
    expect 'of the file' "$OUTPUT" '~' 'loss-burst: has no effect.*--strict allows no warning$'

    cp clean.conf e1.conf
    ip -netns e1 link set lan0 down
    expect_status 0 hcpw e1 check
    expect_status 1 hcpw e1 check --strict
    expect 'of the machine' "$OUTPUT" '~' 'lan0 is down'
    expect_status 0 "${unprivileged[@]}" --strict
}

check_refuses_what_no_machine_could_attach() {
    local id
    node e1
    for id in {1..300}; do
        pseudowire_end e1 "p$id" crtp pw-id="$id" contexts=65536
    done
    expect_status 1 "$HCPW" -c e1.conf check
    expect contexts "$OUTPUT" '~' '^hcpw: e1.conf: the pseudowires need 19660800 contexts in all'

    node e1
    pseudowire_end e1 voice crtp
    printf 'match = udp port %d\n' {1..5000} >> e1.conf
    expect_status 1 "$HCPW" -c e1.conf check
    expect rules "$OUTPUT" '~' '^hcpw: e1.conf: match: more than 4096 rules apply to '
}

a_half_edited_file_still_finds_its_instance() {
    topology
    nodes
    pseudowire voice ecrtp
    hcpw e1 attach
    echo 'contexts = many' >> e1.conf
    expect_status 1 hcpw e1 reload
    expect_status 0 hcpw e1
    expect show "$OUTPUT" '~' '^hcpw: warning: .*contexts: expected.*pseudowire voice'

    for slip in 's/runtime-dir/runtme-dir/' 's/runtime-dir =/runtime-dir/' 's|= /run|= run|' d; do
        sed "$slip" e1.conf > e2.conf
        expect_status 1 hcpw e2 detach
        expect "$slip" "$OUTPUT" '~' '^hcpw: [^ ]*e2.conf:[0-9]+: '
    done
    hcpw e1 detach
    not test -e /run/hcpw-e1
}

the_default_instance_outlives_its_file() {
    [[ ! -d /etc/hcpw ]] || mount -t tmpfs empty /etc/hcpw
    topology
    nodes runtime-dir=/run/hcpw
    pseudowire voice ecrtp
    hcpw e1 attach
    expect_status 0 on e1 "$HCPW"
    expect show "$OUTPUT" '~' '^hcpw: warning: cannot read /etc/hcpw/hcpw.conf.*pseudowire voice'
    expect_status 1 on e1 "$HCPW" -c absent.conf detach
    on e1 "$HCPW" detach
    not test -e /run/hcpw
}

check wrong_usage_is_named
check help_and_version_need_no_file
check check_needs_no_privileges
check strict_fails_on_any_warning
check check_refuses_what_no_machine_could_attach
check a_half_edited_file_still_finds_its_instance
check the_default_instance_outlives_its_file
