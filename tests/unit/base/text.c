#include "base/text.h"

#include <criterion/criterion.h>
#include <criterion/redirect.h>
#include <stdio.h>

#include "base/log.h"

Test(text, foreign_text_cannot_break_a_line_or_steer_a_terminal)
{
    static const char *const rows[][2] = {
        {"Z\xc3\xbcrich \xf0\x9f\x93\x9e", "Z\xc3\xbcrich \xf0\x9f\x93\x9e"},
        {"a\nb\x1b[2J\x7f", "a\\x0ab\\x1b[2J\\x7f"},
        {"\xc2\x9b", "\\xc2\\x9b"},          /* CSI */
        {"\xe2\x80\xa8", "\\xe2\\x80\\xa8"}, /* a line separator */
        {"\xc0\x80", "\\xc0\\x80"},          /* overlong */
        {"\xed\xa0\x80", "\\xed\\xa0\\x80"}, /* a surrogate */
        {"cut \xe2\x82", "cut \\xe2\\x82"},
        {"\xff", "\\xff"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        const struct printable once = printable(rows[i][0]);
        const struct printable twice = printable(once.text);

        cr_expect_str_eq(once.text, rows[i][1]);
        cr_expect_str_eq(twice.text, rows[i][1]);
    }
}

Test(text, is_cut_between_characters)
{
    char out[8];

    text_escape(out, sizeof(out), "1234567", 7);
    cr_expect_str_eq(out, "1234567");
    text_escape(out, sizeof(out),
                "123\xc3\xbc"
                "678",
                8);
    cr_expect_str_eq(out, "123...");
}

Test(text, a_number_is_digits_alone)
{
    static const char *const bad[] = {"",   "-1",   "+1",         " 1",
                                      "1 ", "0x10", "4294967296", "18446744073709551617"};
    u32 value = 0;

    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        cr_expect_not(parse_number(bad[i], 0, ~0U, &value), "%s", bad[i]);
    cr_expect(parse_number("010", 0, 10, &value));
    cr_expect_eq(value, 10);
}

Test(log, a_flood_is_cut_short_and_then_counted, .init = cr_redirect_stderr)
{
    struct log_limit limit = {0};
    char wanted[2048] = "";

    for (int i = 0; i < LOG_BURST + 5; i++)
        log_limited(&limit, LOG_WARNING, "peer said %s", "a\nb");
    limit.window_start -= LOG_WINDOW_SECONDS * 1000000000ULL;
    log_limited(&limit, LOG_INFO, "quiet again");
    fflush(stderr);

    for (int i = 0; i < LOG_BURST; i++)
        text_append(wanted, sizeof(wanted), "hcpw: warning: peer said a\\x0ab\n");
    text_append(wanted, sizeof(wanted), "hcpw: quiet again (5 earlier messages suppressed)\n");
    cr_expect_stderr_eq_str(wanted);
}
