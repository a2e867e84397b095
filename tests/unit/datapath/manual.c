/* The troubleshooting page must have one row for each name that `show` can print, and no other. */
#include <criterion/criterion.h>
#include <stdio.h>
#include <string.h>

#include "base/names.h"
#include "base/text.h"
#include "pw/pw.h"

#define NAMES_SIZE 2048

/* The first cell of each table row under a heading. */
static void read_rows(const char *heading, char *names)
{
    FILE *page = fopen("docs/troubleshooting.md", "re");
    bool inside = false;
    char line[1024];

    cr_assert(page, "run this from the top of the tree");
    while (fgets(line, sizeof(line), page)) {
        if (line[0] == '#')
            inside = strcasestr(line, heading) != NULL;
        else if (inside && !strncmp(line, "| `", 3))
            text_append(names, NAMES_SIZE, "%.*s ", (int)strcspn(line + 3, "`"), line + 3);
    }
    fclose(page);
}

Test(troubleshooting, has_every_reason_under_its_fate)
{
    for (enum fate fate = FATE_PASSED; fate <= FATE_CONSUMED; fate++) {
        char listed[NAMES_SIZE] = "";
        char wanted[NAMES_SIZE] = "";

        for (enum reason reason = 0; reason < REASON_COUNT; reason++)
            if (reason_fate(reason) == fate)
                text_append(wanted, NAMES_SIZE, "%s ", reason_name(reason));
        read_rows(fate_name(fate), listed);
        cr_expect_str_eq(listed, wanted);
    }
}

Test(troubleshooting, has_every_down_state)
{
    char listed[NAMES_SIZE] = "";
    char wanted[NAMES_SIZE] = "";

    for (enum pw_down_reason reason = PW_DOWN_NONE + 1; reason < PW_DOWN_COUNT; reason++)
        text_append(wanted, NAMES_SIZE, "%s ", pw_down_name(reason));
    read_rows("is down", listed);
    cr_expect_str_eq(listed, wanted);
}
