#include "support/circuit_end.h"

#include <stdio.h>
#include <stdlib.h>

#include "config/config.h"
#include "pw/type.h"

struct simulated_io *open_circuit_end(const char *settings)
{
    char text[1024];
    struct error error;
    const int size = snprintf(text, sizeof(text),
                              "[node]\nrouter-id = 192.0.2.1\ncore = wan0\n"
                              "[circuit line0]\nlink = udp\n"
                              "local = 192.0.2.1:10001\nremote = 192.0.2.9:10002\n"
                              "[pseudowire branch]\npeer = 192.0.2.2\ncircuit = line0\n"
                              "in-label = 2001\nout-label = 2002\n%s\n",
                              settings);
    struct config *const config = config_parse("test", text, size, &error);

    if (!config) {
        fprintf(stderr, "%s\n", error.text);
        abort();
    }

    const struct pw pw = pw_from_config(&config->pseudowires[0]);

    config_free(config);
    return simulated_open(pw_type_of(pw.config.kind)->engine, &pw);
}

/* I.432.1 section 7.3.2.2: the remainder by x^8 + x^2 + x + 1, plus 01010101. */
struct packet line_cell(u32 header, const u8 payload[48])
{
    u64 remainder = (u64)header << 8;

    for (int bit = 39; bit >= 8; bit--)
        remainder ^= remainder >> bit & 1 ? 0x107ULL << (bit - 8) : 0;

    struct packet cell = {5, {header >> 24, header >> 16, header >> 8, header, remainder ^ 0x55}};

    packet_append(&cell, payload, 48);
    return cell;
}
