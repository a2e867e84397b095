#!/bin/bash
# The manual pages and the completion, held against the tables of commands, options and keys.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/extras/hcpw.bash"

commands() {
    "$HCPW" --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p' | sort
}

# options [COMMAND]
options() {
    "$HCPW" --help "$@" | sed -n 's/^  ... \(--[a-z-]*\).*/\1/p' | sort
}

topics() {
    "$HCPW" show --help | sed -n '1s/.* show \[\([a-z|]*\)\].*/\1/p' | tr '|' '\n'
}

# completions WORD...: for the last of them.
completions() {
    COMP_WORDS=(hcpw "$@") COMP_CWORD=$#
    _hcpw
    printf '%s\n' "${COMPREPLY[@]}" | sort
}

the_pages_are_well_formed() {
    needs mandoc
    mandoc -T lint -W warning "$ROOT"/extras/hcpw.{8,conf.5}
}

every_command_and_option_is_described() {
    local page=$ROOT/extras/hcpw.8
    diff <(commands) <(sed -n 's/^\.It Cm \([a-z]*\).*/\1/p' "$page" | sort)
    diff <(options) <(sed -n 's/^\.It .*Fl \(-[a-z-]*\).*/-\1/p' "$page" | sort)
    diff <(topics) <(sed -n 's/^\.It Cm show Op Cm //p' "$page" | sed 's/ | /\n/g')
}

every_key_is_described() {
    sed -n 's/^ *\[KEY_[A-Z0-9_]*\] = {[A-Z(]*"\([a-z0-9-]*\)".*/\1/p' "$ROOT/user/config/keys.c" |
        sort > keys
    expect keys "$(wc -l < keys)" = "$(grep -c '^ *\[KEY_.*\] =' "$ROOT/user/config/keys.c")"
    diff keys <(sed -n 's/^\.It Ic \([a-z0-9-]*\) .*/\1/p' "$ROOT/extras/hcpw.conf.5" | sort)
}

the_examples_are_valid() {
    sed -n '/^\.Bd/,/^\.Ed/{/^\./!p}' "$ROOT/extras/hcpw.conf.5" > page.conf
    sed '/^#.*-label =/d; s/^#\([a-z[]\)/\1/' "$ROOT/extras/hcpw.conf" > uncommented.conf
    for file in page.conf uncommented.conf; do
        expect_status 0 setpriv --bounding-set=-all "$HCPW" -c "$file" check
        expect "$file" "$OUTPUT" '~' "^$file: valid, with [12] "
    done
}

completion_offers_what_is_accepted() {
    local command
    diff <(commands) <(completions -c file '' | grep -v '^-')
    for command in $(commands); do
        diff <(options "$command") <(completions -c file "$command" -)
    done
    diff <(topics | sort) <(completions show '' | grep -v '^-')
    expect schemes "$(completions compress --scheme = '' | xargs)" = 'crtp ecrtp iphc rohc'
    touch 'a call.pcap'
    expect files "$(completions estimate a)" = 'a call.pcap'
}

make_install_honours_prefix_and_destdir() {
    env -u MAKEFLAGS make -s -C "$ROOT" install --old-file="$HCPW" BUILD="$BUILD" \
        DESTDIR="$WORK/staged here" PREFIX=/opt/x
    expect 'top level' "$(ls 'staged here')" = opt
    cmp "$HCPW" 'staged here/opt/x/bin/hcpw'
    grep -qx 'ExecStart=/opt/x/bin/hcpw agent' 'staged here/opt/x/lib/systemd/system/hcpw.service'
}

check the_pages_are_well_formed
check every_command_and_option_is_described
check every_key_is_described
check the_examples_are_valid
check completion_offers_what_is_accepted
check make_install_honours_prefix_and_destdir
