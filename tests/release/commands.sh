#!/bin/bash
# What a script or a person typed for the release works, and ends, as it did.

source "${BASH_SOURCE[0]%/*}/../netns/lib/test.sh"
source "$ROOT/tests/commands/lib/pcap.sh"
source "$ROOT/tests/release/lib/released.sh"

# What stands for each placeholder of the released help.
declare -A SAMPLE=([FILE]=e1.conf [S]=ecrtp [N]=3 [IN]=calls.pcap [OUT]=out.pcap)

released() {
    "${PROGRAM[released]}" "$@"
}

commands() {
    released --help | sed -n '/^Commands:/,/^$/s/^  \([a-z]*\) .*/\1/p'
}

# options [COMMAND]: a line for each spelling, with a sample value if it takes one.
options() {
    local option value
    released --help "$@" | sed -nE 's/^  (-.|  ).? (--[a-z-]+) ([A-Z]*).*/\2 \3\n\1 \3/p' |
        while read -r option value; do
            [[ $option != -* ]] || echo "$option ${value:+${SAMPLE[$value]}}"
        done
}

# arguments COMMAND: the least that it needs.
arguments() {
    local word
    for word in $(released --help "$1" | sed -n '1{s/\[[^]]*\]//g; s/^usage: hcpw *[a-z]*//p}'); do
        echo -n "${SAMPLE[$word]:-$word} "
    done
}

# same_status ARGUMENT...: this build ends as the release does.
same_status() {
    local status=0
    released "$@" &> /dev/null || status=$?
    expect_status "$status" "$HCPW" "$@"
    echo "$status" >> statuses
}

make_calls() {
    g729 200 3 "$@" | behind "$ETHERNET 0800" | to_pcap 1 > calls.pcap
}

# The file names interfaces that are not here, so the commands for the machine fail, with 1.
every_command_takes_its_options() {
    local command option needed
    make_calls
    node e1
    pseudowire_end e1 voice ecrtp
    echo 'colour = blue' | cat e1.conf - > wrong.conf
    for command in $(commands); do
        read -ra needed <<< "$(arguments "$command")"
        while read -ra option; do
            same_status -c e1.conf "$command" "${needed[@]}" "${option[@]}"
        done < <(options "$command")
        same_status -c wrong.conf "$command" "${needed[@]}"
        same_status -c absent.conf "$command" "${needed[@]/calls/absent}"
        same_status -c e1.conf "$command" "${needed[@]}" --no-such-option
    done
    same_status no-such-command
    same_status help
    same_status --version
    same_status -V
    expect 'the statuses seen' "$(sort -u statuses | xargs)" = '0 1 2'
}

# A new option must not make ambiguous what was enough.
every_abbreviation_is_still_enough() {
    local option value length tried=0
    while read -r option value; do
        for ((length = 3; length <= ${#option}; length++)); do
            if released "${option:0:length}" ${value:+"$value"} --help &> /dev/null; then
                expect_status 0 "$HCPW" "${option:0:length}" ${value:+"$value"} --help
                tried=$((tried + 1))
            fi
        done
    done < <(options)
    expect 'abbreviations' "$tried" -gt 50
}

# packets FILE: its frames from the IP header on.
packets() {
    frames "${1%.pcap}" | cut -c 29-
}

each_reads_the_others_captures() {
    local scheme option checksum
    for checksum in valid zero; do
        make_calls "$checksum"
        for scheme in $(released --help | sed -n 's/^ *--scheme S *//p' | sed 's/,\| or//g'); do
            while read -ra option; do
                set -- --scheme "$scheme"
                released compress "$@" "${option[@]}" calls.pcap old.pcap
                "$HCPW" compress "$@" "${option[@]}" calls.pcap new.pcap
                "$HCPW" decompress "$@" old.pcap from-old.pcap
                released decompress "$@" new.pcap from-new.pcap
                diff <(packets calls) <(packets from-old)
                diff <(packets calls) <(packets from-new)
                expect 'the size' "$(stat -c %s new.pcap)" -lt "$(stat -c %s calls.pcap)"
            done < <(echo && options compress | grep -vE '^(-h|--help|--scheme|--kernel) ')
        done
    done
    expect 'packets' "$(packets from-new | wc -l)" = 200
}

estimate_keeps_its_fields() {
    make_calls
    released estimate --json calls.pcap | json_fields > released.fields
    "$HCPW" estimate --json calls.pcap | json_fields > current.fields
    expect_kept 'JSON fields' released.fields current.fields
}

# No one run shows them all, since a reason is named only once it has been counted.
every_reason_and_metric_keeps_its_name() {
    local name
    sed -n 's/^ *X([A-Z0-9_]*, "\([a-z0-9_]*\)".*/\1/p' \
        "$RELEASED"/{include/reasons.h,user/pw/pw.h} > names
    grep -rhoP '"\Khcpw_[a-z_]+(?=")' "$RELEASED"/user/{status,agent} >> names
    expect 'names' "$(wc -l < names)" -gt 50
    while read -r name; do
        grep -qz "$name\$" "$HCPW" || fail "$name is gone"
    done < names
}

check every_command_takes_its_options
check every_abbreviation_is_still_enough
check each_reads_the_others_captures
check estimate_keeps_its_fields
check every_reason_and_metric_keeps_its_name
