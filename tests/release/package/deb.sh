#!/bin/bash
# The package that `make deb` left. It is installed for real, but only the sandbox sees that.

source "${BASH_SOURCE[0]%/*}/../../netns/lib/test.sh"

UNIT=/lib/systemd/system/hcpw.service

install_package() {
    local directory layer
    for directory in usr etc var; do
        layer=/run/layers/$directory
        mkdir -p "$layer"/{upper,work}
        mount -t overlay sandbox "/$directory" -o \
            "lowerdir=/$directory,upperdir=$layer/upper,workdir=$layer/work"
    done
    expect_status 0 dpkg --no-triggers --path-include='*' --install "$BUILD"/hcpw_*.deb
}

lintian_finds_nothing() {
    needs lintian
    expect_status 0 lintian --allow-root --fail-on error,warning "$BUILD"/hcpw_*.deb
}

installing_starts_nothing() {
    needs systemd-analyze
    install_package
    expect version "$(/usr/bin/hcpw --version)" = \
        "hcpw $(dpkg-query --show --showformat='${Version}' hcpw)"
    expect 'enabled units' "$(find /etc/systemd -name 'hcpw*')" = ''
    expect 'files in /run' "$(find /run -maxdepth 1 -name 'hcpw*')" = ''
    ls /usr/share/hcpw/*.{lua,json,yml} /usr/share/man/man?/hcpw.{8,conf.5}.gz \
        /usr/share/bash-completion/completions/hcpw /usr/share/doc/hcpw/examples/hcpw.conf
    expect_status 0 systemd-analyze verify --man=no "$UNIT"
    expect 'complaints about the unit' "$(grep hcpw <<< "$OUTPUT" || true)" = ''
    expect_status 0 dpkg --no-triggers --purge hcpw
}

# setting KEY: the words of every line of the unit that sets it.
setting() {
    sed -n "s/^$1=//p" "$UNIT" | xargs --max-args=1
}

system_calls() {
    local name
    for name; do
        if [[ $name == @* ]]; then
            # shellcheck disable=SC2046
            system_calls $(systemd-analyze syscall-filter "$name" | sed -n '/#/d; s/^ \+//p')
        else
            echo "$name"
        fi
    done
}

# There is no systemd to run the unit here. Installed agents carry a ROHC call, which
# needs the most, and one has only the unit's capabilities. What that one asks of the kernel is
# held against the unit's filters.
the_unit_allows_enough() {
    local kept allowed
    needs strace systemd-analyze
    install_package
    kept=$(setting CapabilityBoundingSet | sed 's/CAP_/+/' | paste -sd ,)
    HCPW=/usr/bin/hcpw
    topology
    nodes
    pseudowire voice rohc pw-id=100
    spawn e1-agent e1 strace -f -qq -o trace setpriv --no-new-privs \
        --bounding-set="-all,${kept,,}" "$HCPW" -c "$WORK/e1.conf" agent
    start_agent e2
    wait_until_up e1 e2
    call h1 h2
    expect_intact
    expect 'packets compressed' "$(shown e1 pseudowires '.pseudowires[0].transmit.packets')" -gt 0
    hcpw e1 reload

    mapfile -t allowed < <(setting SystemCallFilter)
    expect 'BPF calls traced' "$(grep -c ' bpf(' trace)" -gt 0
    expect 'forbidden system calls' "$(sed -n 's/^[0-9]* *\([a-z0-9_]*\)(.*/\1/p' trace | sort -u |
        comm -23 - <(system_calls "${allowed[@]}" | sort -u))" = ''
    expect 'forbidden address families' "$(sed -n 's/.* socket(\(AF_[A-Z0-9]*\).*/\1/p' trace |
        sort -u | comm -23 - <(setting RestrictAddressFamilies | sort))" = ''
}

check lintian_finds_nothing
check installing_starts_nothing
check the_unit_allows_enough
