#include "config/values.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "base/text.h"

#define QUOTED_SIZE 64

bool expected(struct error *why, const char *found, const char *format, ...)
{
    char wanted[256];
    char quoted[QUOTED_SIZE];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(wanted, sizeof(wanted), format, arguments);
    va_end(arguments);
    if (!found || !*found)
        return fail(why, "expected %s, but found nothing", wanted);
    text_escape(quoted, sizeof(quoted), found, strlen(found));
    return fail(why, "expected %s, not \"%s\"", wanted, quoted);
}

void *field_of(const struct key *key, void *section)
{
    return (char *)section + key->offset;
}

char *next_item(char **rest, const char *separators)
{
    return strtok_r(NULL, separators, rest);
}

const struct word *find_word(const struct word *words, const char *text)
{
    for (; words && words->text; words++)
        if (strcasecmp(words->text, text) == 0)
            return words;
    return NULL;
}

static bool store(const struct key *key, void *section, u32 value)
{
    void *const field = field_of(key, section);

    if (key->size == sizeof(u8))
        *(u8 *)field = value;
    else if (key->size == sizeof(u16))
        *(u16 *)field = value;
    else
        *(u32 *)field = value;
    return true;
}

bool value_number(const struct key *key, char *text, void *section, struct error *why)
{
    const struct word *const word = find_word(key->words, text);
    u32 value;

    if (word)
        return store(key, section, word->value);
    if (parse_number(text, key->low, key->high, &value))
        return store(key, section, value);
    return expected(why, text, "a number from %u to %u%s%s", key->low, key->high,
                    key->words ? ", or " : "", key->words ? key->words->text : "");
}

bool value_code(const struct key *key, char *text, void *section, struct error *why)
{
    const size_t digits =
        strncasecmp(text, "0x", 2) ? 0 : strspn(text + 2, "0123456789abcdefABCDEF");
    const unsigned long value = digits && !text[2 + digits] ? strtoul(text, NULL, 16) : ULONG_MAX;

    return value >= key->low && value <= key->high ? store(key, section, value)
                                                   : value_number(key, text, section, why);
}

bool value_bandwidth(const struct key *key, char *text, void *section, struct error *why)
{
    static const struct word units[] = {
        {"bit", 1}, {"kbit", 1000}, {"mbit", 1000000}, {"gbit", 1000000000}, {0}};
    char *end;
    const double number = strtod(text, &end);
    const struct word *const unit = find_word(units, end + strspn(end, BLANKS));
    const double bits = unit ? number * unit->value : strcmp(text, "0") ? -1 : 0;

    if (end == text || end != text + strspn(text, "0123456789.") || bits < key->low || bits > 1e12)
        return expected(why, text, "a rate such as 500kbit or 2mbit, from %ubit to 1000gbit",
                        key->low);
    *(u64 *)field_of(key, section) = (u64)(bits + 1e-3);
    return true;
}

bool value_seconds(const struct key *key, char *text, void *section, struct error *why)
{
    char *const unit = text + strspn(text, "0123456789");
    u32 value;

    if (unit > text && strcasecmp(unit + strspn(unit, BLANKS), "s") == 0)
        *unit = '\0';
    if (parse_number(text, key->low, key->high, &value))
        return store(key, section, value);
    return expected(why, text, "a number of seconds from %u to %u", key->low, key->high);
}

bool value_duration(const struct key *key, char *text, void *section, struct error *why)
{
    const struct word *const word = find_word(key->words, text);
    u32 value;

    if (word)
        return store(key, section, word->value);
    if (parse_duration(text, US_PER_MS, key->low, key->high, &value))
        return store(key, section, value);
    return expected(why, text, "a time from %gms to %gms%s%s", key->low / 1e3, key->high / 1e3,
                    key->words ? ", or " : "", key->words ? key->words->text : "");
}

bool value_flag(const struct key *key, char *text, void *section, struct error *why)
{
    static const struct word flags[] = {{"yes", true},
                                        {"no", false},
                                        {"true", true},
                                        {"false", false},
                                        {"on", true},
                                        {"off", false},
                                        {0}};
    const struct word *const word = find_word(flags, text);

    return word ? store(key, section, word->value) : expected(why, text, "yes or no");
}

static void append_choice(struct printable *list, const char *choice, bool last)
{
    const char *const separator = last ? " or " : ", ";

    text_append(list->text, sizeof(list->text), "%s%s", *list->text ? separator : "", choice);
}

static bool expected_word(struct error *why, const char *found, const struct word *words)
{
    struct printable list = {""};

    for (; words->text; words++)
        append_choice(&list, words->text, !words[1].text);
    return expected(why, found, "%s", list.text);
}

bool value_word(const struct key *key, char *text, void *section, struct error *why)
{
    const struct word *const word = find_word(key->words, text);

    return word ? store(key, section, word->value) : expected_word(why, text, key->words);
}

bool value_word_set(const struct key *key, char *text, void *section, struct error *why)
{
    u32 set = 0;

    for (const char *item; (item = next_item(&text, LIST_SEPARATORS));) {
        const struct word *const word = find_word(key->words, item);

        if (!word)
            return expected_word(why, item, key->words);
        set |= 1U << word->value;
    }
    return set ? store(key, section, set) : expected_word(why, NULL, key->words);
}

bool value_type(const struct key *key, char *text, void *section, struct error *why)
{
    const struct pw_type *const type = pw_type_named(text);
    struct printable list = {""};

    if (type)
        return store(key, section, type->kind);
    for (size_t i = 0; i < pw_type_count; i++)
        append_choice(&list, pw_types[i]->name, i + 1 == pw_type_count);
    return expected(why, text, "%s", list.text);
}

/* Whatever escaping would change is a control character, or is not UTF-8. */
static bool store_text(char *field, size_t size, const char *text, struct error *why)
{
    if (!*text || strlen(text) >= size)
        return expected(why, text, "1 to %zu octets of text", size - 1);
    memset(field, 0, size);
    text_escape(field, size, text, strlen(text));
    return strcmp(field, text) == 0 || expected(why, text, "UTF-8 text with no control characters");
}

bool value_text(const struct key *key, char *text, void *section, struct error *why)
{
    return store_text(field_of(key, section), key->size, text, why);
}

bool value_path(const struct key *key, char *text, void *section, struct error *why)
{
    size_t length = strlen(text);

    while (length > 1 && text[length - 1] == '/')
        text[--length] = '\0';
    if (text[0] != '/' || length == 1)
        return expected(why, text, "an absolute path below /");
    return value_text(key, text, section, why);
}

/* The kernel's rule, less the characters that are sooner a slip of the pen than part of a name. */
bool parse_interface(const char *text, char name[INTERFACE_NAME_SIZE], struct error *why)
{
    const size_t length = strlen(text);
    bool valid = length < INTERFACE_NAME_SIZE && strspn(text, ".") < length;

    /* Only an alternative name can hold a colon, and a short one is more likely "eth0:1". */
    for (const char *at = text; *at; at++)
        valid = valid && isgraph((u8)*at) && !strchr("/,;#=\"'\\", *at) &&
                (*at != ':' || length >= IF_NAMESIZE);
    if (!valid)
        return expected(why, text, "an interface name of up to %d characters",
                        INTERFACE_NAME_SIZE - 1);
    return store_text(name, INTERFACE_NAME_SIZE, text, why);
}

bool value_interface(const struct key *key, char *text, void *section, struct error *why)
{
    char name[INTERFACE_NAME_SIZE];

    if (!parse_interface(text, name, why))
        return false;
    memcpy(field_of(key, section), name, key->size - 1);
    return true;
}

bool value_address(const struct key *key, char *text, void *section, struct error *why)
{
    struct address *const address = field_of(key, section);

    return (address_parse(text, address) && address_is_unicast(address)) ||
           expected(why, text, "a unicast IPv4 or IPv6 address");
}

bool value_ipv4_address(const struct key *key, char *text, void *section, struct error *why)
{
    return (!strchr(text, ':') && value_address(key, text, section, why)) ||
           expected(why, text, "a unicast IPv4 address");
}

/* An IPv6 address needs its brackets. With no address at all, the one already there stays. */
static bool parse_host(const char *text, size_t length, struct address *address)
{
    const bool bracketed = length >= 2 && text[0] == '[' && text[length - 1] == ']';
    char host[INET6_ADDRSTRLEN];

    if (length >= sizeof(host))
        return false;
    snprintf(host, sizeof(host), "%.*s", (int)length - 2 * bracketed, text + bracketed);
    if (!length || strcasecmp(host, "localhost") == 0)
        return true;
    return address_parse(host, address) && bracketed == (address->version == 6);
}

bool value_listen_address(const struct key *key, char *text, void *section, struct error *why)
{
    struct socket_address *const listen = field_of(key, section);
    const char *const colon = strrchr(text, ':');
    u32 port;

    if (strcasecmp(text, "off") == 0) {
        memset(listen, 0, sizeof(*listen));
        return true;
    }
    if (!parse_number(colon ? colon + 1 : text, 1, 65535, &port) ||
        !parse_host(text, colon ? colon - text : 0, &listen->address))
        return expected(why, text, "ADDRESS:PORT, [IPV6-ADDRESS]:PORT or off");
    listen->port = port;
    return true;
}

bool value_socket_address(const struct key *key, char *text, void *section, struct error *why)
{
    struct socket_address *const end = field_of(key, section);

    address_parse("127.0.0.1", &end->address);
    return (value_listen_address(key, text, section, why) && end->port) ||
           expected(why, text, "ADDRESS:PORT or [IPV6-ADDRESS]:PORT");
}
