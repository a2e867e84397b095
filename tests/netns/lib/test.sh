# shellcheck shell=bash
# What a live test sources. The file then defines functions, and names each case in a line:
#
#     check FUNCTION [ARGUMENT]...
#
# The runner reads the file once to list the cases, and again, in a new sandbox, for each of them.
# Running the file itself hands it to the runner; an argument selects cases by their words.

if [[ ! -v TEST_CASE ]]; then
    exec "${BASH_SOURCE[0]%/*}/../run" "$0${1:+:$*}"
fi

source "${BASH_SOURCE[0]%/*}/network.sh"

# Shows the end of each log, and saves the working directory for a closer look.
keep_evidence() {
    show_logs
    mkdir -p "$TEST_EVIDENCE" && cp -r "$WORK/." "$TEST_EVIDENCE" &&
        echo "files kept in $TEST_EVIDENCE"
}

check() {
    if [[ -z $TEST_CASE ]]; then
        echo "$*"
    elif [[ $TEST_CASE == "$*" ]]; then
        furnish_sandbox
        trap '(($? % 77 == 0)) || keep_evidence || true' EXIT
        "$@"
        : > "$TEST_PASSED"
        exit 0
    fi
}
