#include "status/table.h"

#include <stdlib.h>
#include <string.h>
#include <sys/param.h>

void table_row(FILE *out, const int *widths, const char *const *cells, size_t count)
{
    int column = 0;
    int at = 0;

    for (size_t i = 0; i < count; i++) {
        const int length = (int)strlen(cells[i]);
        const int wanted = widths[i] < 0 ? column : column + MAX(widths[i] - length, 0);
        const int start = MAX(MIN(wanted, TABLE_WIDTH - length), 0);

        if (at && at >= start) {
            fputc('\n', out);
            at = 0;
        }
        fprintf(out, "%*s%s", start - at, "", cells[i]);
        at = start + length;
        column += abs(widths[i]) + 1;
    }
    fputc('\n', out);
}

struct cell count_cell(s64 count)
{
    static const char *const units[] = {"", "k", "M", "G", "T"};
    struct cell cell;
    size_t unit = 0;

    for (; llabs(count) >= (unit ? 1000000 : 10000000) && unit + 1 < ARRAY_SIZE(units); unit++)
        count /= 1000;
    snprintf(cell.text, sizeof(cell.text), "%lld%s", count, units[unit]);
    return cell;
}
