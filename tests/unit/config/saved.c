/* One file, as different people and editors would save it. */
#include <stdio.h>
#include <stdlib.h>

#include "base/text.h"
#include "config/encoding.h"
#include "samples.h"

#define TAKEN " is taken as a comment; put the value in double quotes, with it or without"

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

Test(saved, text_that_may_have_lost_its_end_to_a_comment_draws_a_warning)
{
    /* The value as written, as read, and the comment that is reported. */
    static const char *const rows[][3] = {
        {"Circuit #42 to London", "Circuit", "#42 to London"},
        {"Circuit  #42", "Circuit", "#42"},
        {"Circuit # 42", "Circuit", "# 42"},
        {"London ; Paris", "London", "; Paris"},
        {"C# link", "C", "# link"},
        {"rack#", "rack", "#"},
        {"[a]#2", "[a]", "#2"},
        {"'Circuit #42'", "'Circuit", "#42'"},
        {"\"Circuit #42", "\"Circuit", "#42"},
        {"\"Circuit #42\" #main", "Circuit #42", NULL},
        {"Circuit#42; main", "Circuit#42; main", NULL},
        {"London  # main", "London", NULL},
        {"London\t; main", "London", NULL},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        char text[256] = VALID;
        char warning[256] = "";

        text_append(text, sizeof(text), "description = %s\n", rows[i][0]);
        text_append(warning, sizeof(warning), "f:11: description: \"%s\"" TAKEN, rows[i][2] ?: "");
        expect_warning(text, rows[i][2] ? warning : NULL);

        struct config *const config = accepted(text);

        cr_expect_str_eq(config->pseudowires[0].description, rows[i][1]);
        config_free(config);
    }
}

Test(saved, so_does_a_path_or_a_user)
{
    static const char nothing_left[] = VALID "description = #42\n";

    expect_warning(NODE "runtime-dir = /run/site #2", "f:5: runtime-dir: \"#2\"" TAKEN);
    expect_warning(NODE "user = a;", "f:5: user: \";\"" TAKEN);
    expect_warning(NODE VOICE "pw-id = 1\n[peer 192.0.2.2]\nmd5-key-file = /key #2.txt",
                   "f:11: md5-key-file: \"#2.txt\"" TAKEN);
    expect_warning(NODE "runtime-dir = /run/site # the second\npath = tc #or xdp", NULL);
    expect_rejected(nothing_left, strlen(nothing_left),
                    "f:11: description: expected 1 to 80 octets of text, but found nothing: "
                    "\"#42\"" TAKEN);
}

Test(saved, a_secret_loses_only_what_an_editor_added)
{
#define OCTETS(text) text, sizeof(text) - 1
    static const struct {
        const char *saved;
        size_t saved_size;
        const char *read;
        size_t read_size;
    } rows[] = {
        {OCTETS("\xef\xbb\xbfky\r\n"), OCTETS("ky\r\n")},
        {OCTETS("\xff\xfek\0\xfc\0"), OCTETS("k\xc3\xbc")},
        {OCTETS("\xfe\xff\0k\0y"), OCTETS("ky")},
        {OCTETS("k\0y\0\n\0"), OCTETS("ky\n")},
        {OCTETS("\xff\xfe\0\0k\0\0\0"), OCTETS("k")},
        {OCTETS(" k\xc2\xa0y\xfc "), OCTETS(" k\xc2\xa0y\xfc ")},
        {OCTETS("k\0\x91\x22"), OCTETS("k\0\x91\x22")},
        {OCTETS("\xff\xfek"), OCTETS("\xff\xfek")},
        {OCTETS("\xef\xbb"), OCTETS("\xef\xbb")},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        char text[32];

        cr_assert_eq(decode_secret((const u8 *)rows[i].saved, rows[i].saved_size, text),
                     rows[i].read_size, "row %zu", i);
        cr_expect_arr_eq(text, rows[i].read, rows[i].read_size, "row %zu", i);
    }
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
