#include "base/address.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "base/hash.h"

#define IPV4_ADDRESS_SIZE 4
#define IPV6_ADDRESS_SIZE 16

struct address address_from(const void *octets, size_t size)
{
    struct address address = {0};

    if (size == IPV4_ADDRESS_SIZE || size == IPV6_ADDRESS_SIZE) {
        address.version = size == IPV4_ADDRESS_SIZE ? 4 : 6;
        memcpy(address.octets, octets, size);
    }
    return address;
}

bool address_parse(const char *text, struct address *address)
{
    *address = (struct address){.version = strchr(text, ':') ? 6 : 4};
    return inet_pton(address_family(address), text, address->octets) == 1;
}

struct address_text address_text(const struct address *address)
{
    struct address_text out = {"none"};

    if (address->version)
        inet_ntop(address_family(address), address->octets, out.text, sizeof(out.text));
    return out;
}

size_t address_size(const struct address *address)
{
    if (!address->version)
        return 0;
    return address->version == 4 ? IPV4_ADDRESS_SIZE : IPV6_ADDRESS_SIZE;
}

int address_family(const struct address *address)
{
    if (!address->version)
        return AF_UNSPEC;
    return address->version == 4 ? AF_INET : AF_INET6;
}

bool address_equal(const struct address *a, const struct address *b)
{
    return memcmp(a, b, sizeof(*a)) == 0;
}

u64 address_hash(const struct address *address)
{
    return hash_octets(HASH_START, address, sizeof(*address));
}

bool address_is_unicast(const struct address *address)
{
    static const u8 zeros[IPV6_ADDRESS_SIZE];

    if (memcmp(address->octets, zeros, sizeof(zeros)) == 0)
        return false;
    return address->octets[0] < (address->version == 4 ? 224 : 0xff);
}

socklen_t address_to_socket(const struct address *address, u16 port, struct sockaddr_storage *out)
{
    struct sockaddr_in *const v4 = (struct sockaddr_in *)out;
    struct sockaddr_in6 *const v6 = (struct sockaddr_in6 *)out;

    *out = (struct sockaddr_storage){.ss_family = address_family(address)};
    if (address->version == 4) {
        v4->sin_port = htons(port);
        memcpy(&v4->sin_addr, address->octets, IPV4_ADDRESS_SIZE);
        return sizeof(*v4);
    }
    v6->sin6_port = htons(port);
    memcpy(&v6->sin6_addr, address->octets, IPV6_ADDRESS_SIZE);
    return sizeof(*v6);
}

struct address address_from_socket(const struct sockaddr *socket)
{
    if (socket->sa_family == AF_INET)
        return address_from(&((const struct sockaddr_in *)socket)->sin_addr, IPV4_ADDRESS_SIZE);
    if (socket->sa_family == AF_INET6)
        return address_from(&((const struct sockaddr_in6 *)socket)->sin6_addr, IPV6_ADDRESS_SIZE);
    return (struct address){0};
}

struct prefix prefix_of(const struct address *address, unsigned length)
{
    struct prefix prefix = {.address = *address, .length = length};

    for (unsigned i = length / 8; i < IPV6_ADDRESS_SIZE; i++)
        prefix.address.octets[i] &= i == length / 8 ? 0xff00 >> length % 8 : 0;
    return prefix;
}

struct address_text prefix_text(const struct prefix *prefix)
{
    struct address_text out = address_text(&prefix->address);
    const size_t used = strlen(out.text);

    snprintf(out.text + used, sizeof(out.text) - used, "/%u", prefix->length);
    return out;
}

bool prefix_contains(const struct prefix *prefix, const struct address *address)
{
    const struct prefix masked = prefix_of(address, prefix->length);

    return address_equal(&masked.address, &prefix->address);
}

bool prefix_covers(const struct prefix *outer, const struct prefix *inner)
{
    return outer->length <= inner->length && prefix_contains(outer, &inner->address);
}

struct address prefix_sample(const struct prefix *prefix)
{
    struct address inside = prefix->address;

    for (unsigned bit = prefix->length + 1; bit < 8 * address_size(&inside); bit += 2)
        inside.octets[bit / 8] |= 0x80 >> bit % 8;
    return inside;
}
