#include "base/address.h"

#include <criterion/criterion.h>

static struct address parsed(const char *text)
{
    struct address address;

    cr_assert(address_parse(text, &address), "%s", text);
    return address;
}

Test(address, a_prefix_keeps_only_its_bits)
{
    static const struct {
        const char *address;
        unsigned length;
        const char *prefix;
    } rows[] = {
        {"203.0.113.255", 25, "203.0.113.128/25"}, {"203.0.113.255", 32, "203.0.113.255/32"},
        {"203.0.113.255", 0, "0.0.0.0/0"},         {"2001:db8:ffff::1", 35, "2001:db8:e000::/35"},
        {"2001:db8::1", 128, "2001:db8::1/128"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        const struct address address = parsed(rows[i].address);
        const struct prefix prefix = prefix_of(&address, rows[i].length);
        const struct address_text text = prefix_text(&prefix);

        cr_expect_str_eq(text.text, rows[i].prefix);
        cr_expect(prefix_contains(&prefix, &address));
    }
}

Test(address, a_prefix_covers_longer_ones_of_its_own_version)
{
    const struct address v4 = parsed("192.0.2.0");
    const struct address v6 = parsed("2001:db8::");
    const struct prefix everything = prefix_of(&v4, 0);
    const struct prefix wide = prefix_of(&v4, 24);
    const struct prefix narrow = prefix_of(&v4, 25);

    cr_expect(prefix_covers(&wide, &narrow));
    cr_expect_not(prefix_covers(&narrow, &wide));
    cr_expect_not(prefix_contains(&everything, &v6));
}

Test(address, survives_a_socket_address)
{
    const struct address addresses[] = {parsed("192.0.2.1"), parsed("2001:db8::1")};

    for (size_t i = 0; i < ARRAY_SIZE(addresses); i++) {
        struct sockaddr_storage socket;

        address_to_socket(&addresses[i], 646, &socket);

        const struct address back = address_from_socket((struct sockaddr *)&socket);

        cr_expect(address_equal(&back, &addresses[i]));
        cr_expect_eq(ntohs(((struct sockaddr_in *)&socket)->sin_port), 646);
    }
}
