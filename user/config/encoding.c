#include "config/encoding.h"

#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <stdlib.h>
#include <string.h>

#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define NO_BREAK_SPACE  "\xc2\xa0"

/*
 * Returns NULL for an encoding of single octets. Without a byte-order mark, the zeros around the
 * first character give the others away, since a valid file starts with ASCII.
 */
static const char *wide_encoding(const u8 *at, size_t size)
{
    if (size < 2)
        return NULL;

    const bool little = (at[0] == 0xff && at[1] == 0xfe) || (at[0] && !at[1]);

    if (little)
        return size >= 4 && !at[2] && !at[3] ? "UTF-32LE" : "UTF-16LE";
    if ((at[0] == 0xfe && at[1] == 0xff) || (!at[0] && at[1]))
        return "UTF-16BE";
    return size >= 4 && !at[0] && at[3] ? "UTF-32BE" : NULL;
}

/* `size` comes in as that of `octets`, and goes out as that of `text`, which has twice the room. */
static bool convert(const char *encoding, const u8 *octets, char *text, size_t *size)
{
    iconv_t converter = iconv_open("UTF-8", encoding);
    char *in = (char *)octets;
    char *out = text;
    size_t room = 2 * *size;

    if (converter == (iconv_t)-1)
        return false;

    const bool converted = iconv(converter, &in, size, &out, &room) != (size_t)-1;

    iconv_close(converter);
    *size = out - text;
    return converted;
}

static bool starts_with(const char *text, const char *start)
{
    return strncmp(text, start, strlen(start)) == 0;
}

/* Byte-order marks turn up in mid-file when files are joined, no-break spaces in pasted text. */
static void normalize(char *text)
{
    char *out = text;

    for (const char *in = text; *in;) {
        if (starts_with(in, BYTE_ORDER_MARK)) {
            in += strlen(BYTE_ORDER_MARK);
        } else if (starts_with(in, NO_BREAK_SPACE)) {
            in += strlen(NO_BREAK_SPACE);
            *out++ = ' ';
        } else if (*in == '\r') {
            in += 1 + (in[1] == '\n');
            *out++ = '\n';
        } else {
            *out++ = *in++;
        }
    }
    *out = '\0';
}

static bool decode_into(char *text, const char *name, const u8 *octets, size_t size,
                        struct error *error)
{
    const char *const encoding = wide_encoding(octets, size);

    if (!encoding)
        memcpy(text, octets, size);
    else if (!convert(encoding, octets, text, &size))
        return fail(error, "%s: looks like %s but cannot be read as that; expected UTF-8 text",
                    name, encoding);

    const bool binary = strlen(text) != size;
    unsigned line = 1;

    normalize(text);
    if (!binary)
        return true;
    for (const char *at = text; *at; at++)
        line += *at == '\n';
    return fail(error, "%s:%u: expected text, not a zero octet", name, line);
}

static bool is_marked(const char *text, size_t size)
{
    return size >= strlen(BYTE_ORDER_MARK) && starts_with(text, BYTE_ORDER_MARK);
}

static bool is_plain_ascii(const char *text, size_t size)
{
    for (size_t i = 0; i < size; i++)
        if (!isprint((u8)text[i]) && !isspace((u8)text[i]))
            return false;
    return true;
}

size_t decode_secret(const u8 *octets, size_t size, char *text)
{
    const char *const encoding = wide_encoding(octets, size);
    size_t length = size;

    if (!encoding || !convert(encoding, octets, text, &length) ||
        !(is_marked(text, length) || is_plain_ascii(text, length))) {
        memcpy(text, octets, size);
        length = size;
    }
    while (is_marked(text, length)) {
        length -= strlen(BYTE_ORDER_MARK);
        memmove(text, text + strlen(BYTE_ORDER_MARK), length);
    }
    return length;
}

char *decode_text(const char *name, const u8 *octets, size_t size, struct error *error)
{
    char *const text = calloc(2 * size + 1, 1);

    if (!text) {
        fail_errno(error, ENOMEM, "%s", name);
        return NULL;
    }
    if (!decode_into(text, name, octets, size, error)) {
        free(text);
        return NULL;
    }
    return text;
}
