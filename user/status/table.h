/* Tables that fit 80 columns, whatever they hold. */
#pragma once

#include <stdio.h>

#include "base.h"

#define TABLE_WIDTH 80

/*
 * Prints one row. A width below 0 aligns a column to the left. What follows a cell that is too wide
 * goes on the next line, in its own column.
 */
void table_row(FILE *out, const int *widths, const char *const *cells, size_t count);

#define TABLE_ROW(out, widths, ...) \
    table_row(out, widths, (const char *const[ARRAY_SIZE(widths)]){__VA_ARGS__}, ARRAY_SIZE(widths))

struct cell {
    char text[24];
};

/* A count in at most 8 characters: from ten million up, in thousands (k), millions (M) and so on.
 */
struct cell count_cell(s64 count);
