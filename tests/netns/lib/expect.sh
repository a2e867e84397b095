# shellcheck shell=bash
# Assertions, and waiting for conditions. Any command that fails ends the test too.

# Slow machines stretch every time limit by this factor.
SLOWDOWN=${SLOWDOWN:-1}

# Standard error as it is now, so that no redirection hides why a test ended.
exec {COMPLAINTS}>&2

fail() {
    local frame
    printf '%s\n' "$@" >&"$COMPLAINTS"
    for ((frame = 1; frame < ${#BASH_SOURCE[@]}; frame++)); do
        if [[ ${BASH_SOURCE[frame]} != */lib/* ]]; then
            echo "  at ${BASH_SOURCE[frame]#"$ROOT"/}:${BASH_LINENO[frame - 1]}" >&"$COMPLAINTS"
        fi
    done
    exit 1
}

# skip REASON: the test cannot run here. Under CI=true the runner counts that as a failure.
skip() {
    echo "$*"
    exit 77
}

# needs COMMAND...
needs() {
    local tool
    for tool; do
        command -v "$tool" > /dev/null || skip "needs $tool"
    done
}

# expect WHAT ACTUAL OPERATOR WANTED
# The operators are = and != for text, ~ for an extended regular expression, and -lt, -le, -gt and
# -ge for numbers.
expect() {
    (($# == 4)) || fail "expect takes 4 arguments, not: $*"
    case $3 in
    '~') [[ $2 =~ $4 ]] ;;
    *) test "$2" "$3" "$4" ;;
    esac || fail "$1:" "  got     $2" "  wanted  $3 $4"
}

# expect_status STATUS COMMAND...: leaves what it printed, on either stream, in $OUTPUT.
expect_status() {
    local status=0
    OUTPUT=$("${@:2}" 2>&1) || status=$?
    ((status == $1)) || fail "${*:2}: exit status $status, not $1" "$OUTPUT"
}

# wait_until COMMAND...: tries it until it succeeds, for $PATIENCE seconds (30).
wait_until() {
    local deadline=$((SECONDS + ${PATIENCE:-30} * SLOWDOWN))
    until "$@" > "$WORK/last-try" 2>&1; do
        ((SECONDS < deadline)) || fail "gave up waiting for: $*" "$(< "$WORK/last-try")"
        sleep 0.05
    done
}

# prints PATTERN COMMAND...: true if its output matches the extended regular expression.
prints() {
    local output
    output=$("${@:2}" 2>&1) || true
    [[ $output =~ $1 ]] || {
        echo "$output"
        return 1
    }
}

not() {
    ! "$@"
}
