/* One file, as different people and editors would save it. */
#include <stdio.h>
#include <stdlib.h>

#include "samples.h"

static void expect_same(const void *text, size_t size)
{
    struct config *const wanted = accepted(VALID);
    struct config *const got = accepted_octets(text, size);

    cr_assert(got->pseudowire_count == 1 && got->match_count == 1);
    cr_expect_arr_eq(&got->node, &wanted->node, sizeof(got->node));
    cr_expect_arr_eq(got->pseudowires, wanted->pseudowires, sizeof(*got->pseudowires));
    cr_expect_arr_eq(got->matches, wanted->matches, sizeof(*got->matches));
    config_free(wanted);
    config_free(got);
}

/* The sample behind `start`, with each `from` replaced. */
static void expect_same_with(const char *start, char from, const char *to)
{
    char *text;
    size_t size;
    FILE *const file = open_memstream(&text, &size);

    fputs(start, file);
    for (const char *at = VALID; *at; at++)
        fputs(*at == from ? to : (char[]){*at, '\0'}, file);
    fclose(file);
    expect_same(text, size);
    free(text);
}

Test(saved, line_ends_marks_and_white_space)
{
    expect_same_with("\xef\xbb\xbf", '\n', "\r\n");
    expect_same_with("", '\n', "\r");
    expect_same_with("\n  ", '\n', " \t\n\n\t  ");
    expect_same_with("", ' ', "\t \t");
    expect_same_with("", ' ', "\xc2\xa0");
    expect_same(VALID, strlen(VALID) - 1);
}

Test(saved, comments)
{
    expect_same_with("; Z\xfcrich\n", '\n', " # it's \"x = 1\n");
    expect_same_with("#[node]\n", '\n', "\t;note\n");
    expect_same_with("", '\n', "# note\n");
}

Test(saved, letter_case_quotes_and_colons)
{
    static const char text[] =
        "[ NODE ]\nRouter-ID=192.0.2.1\nACCESS: lan0\ncore = \"wan0\"\n"
        "[Pseudowire voice]\nType = ECRTP\npeer = '192.0.2.2'\nMatch = UDP\n" LABELS;

    expect_same(text, strlen(text));
}

Test(saved, long_lines)
{
    char filler[20000];

    memset(filler, ' ', sizeof(filler) - 1);
    filler[sizeof(filler) - 1] = '\0';
    expect_same_with("", ' ', filler);
    memset(filler + 1, '#', sizeof(filler) - 2);
    filler[sizeof(filler) - 2] = '\n';
    expect_same_with("", '\n', filler);
}

Test(saved, utf16_and_utf32_of_either_order_with_or_without_a_mark)
{
    for (int form = 0; form < 8; form++) {
        const size_t width = form & 1 ? 4 : 2;
        const bool big = form & 2;
        const size_t marks = form >> 2;
        u8 text[4 * sizeof(VALID)] = {0};

        for (size_t i = 0; i < marks + strlen(VALID); i++) {
            const u16 code = i < marks ? 0xfeff : VALID[i - marks];

            text[i * width + (big ? width - 1 : 0)] = code;
            text[i * width + (big ? width - 2 : 1)] = code >> 8;
        }
        expect_same(text, width * (marks + strlen(VALID)));
    }
}

Test(saved, what_is_not_text_is_named)
{
    expect_rejected("\xff\xfe[\0n", 5, "f: looks like UTF-16LE but cannot be read as that");
    expect_rejected("[node]\r\n\r\nx\0y", 13, "f:3: expected text, not a zero octet");
}
