#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "capture/reader.h"
#include "decode.h"

static const struct {
    const char *name;
    void (*decode)(const struct frame *frame);
} decoders[] = {
    {"labels", decode_labels},
    {"lmi", decode_lmi},
    {"oam", decode_oam},
    {"rsvp", decode_rsvp},
};

static u64 frame_number;

void field(const char *name, const char *format, ...)
{
    va_list arguments;

    printf("%llu %s ", frame_number, name);
    va_start(arguments, format);
    vprintf(format, arguments);
    va_end(arguments);
    putchar('\n');
}

static int decode_file(void (*decode)(const struct frame *), const char *path)
{
    struct error error;
    struct reader *const reader = reader_open(path, &error);
    enum read_result result = READ_FAILED;
    struct frame frame;

    while (reader && (result = reader_next(reader, &frame, &error)) == READ_FRAME) {
        frame_number++;
        decode(&frame);
    }
    reader_close(reader);
    if (result != READ_END)
        fprintf(stderr, "%s\n", error.text);
    return result != READ_END;
}

int main(int count, char **words)
{
    for (size_t i = 0; count == 3 && i < ARRAY_SIZE(decoders); i++)
        if (!strcmp(words[1], decoders[i].name))
            return decode_file(decoders[i].decode, words[2]);
    fputs("usage: capture-decode DECODER FILE\n", stderr);
    return 2;
}
