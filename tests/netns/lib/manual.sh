# shellcheck shell=bash
# Following docs/deploying.md to the letter. A test that does sources this file too.

# printed HEADING LANGUAGE [NUMBER]: that section's blocks in that language, or one of them.
printed() {
    awk -v heading="## $1" -v fence="\`\`\`$2" -v wanted="${3:-0}" '
        /^## / { here = $0 == heading }
        /^```/ { copying = here && $0 == fence && (++block == wanted || !wanted); next }
        copying { print; found = 1 }
        END { exit !found }' "$ROOT/docs/deploying.md"
}

# follow HEADING [NUMBER]: runs that section's commands on e1, where hcpw reads e1.conf.
follow() {
    local commands
    commands=$(printed "$1" sh "${2:-}")
    on e1 bash -ec "hcpw() { '$HCPW' -c '$WORK/e1.conf' \"\$@\"; }; $commands"
}
