/*
 * Prints what a configuration file means: a line "SECTION KEY VALUE" for every key, given or not.
 * It is built against the released parser as well as this one, so it walks the table of keys and
 * prints nothing that depends on a field's size or an enum's order.
 */
#include <err.h>
#include <stdio.h>

#include "config/values.h"

static u32 number_in(const void *field, size_t size)
{
    if (size == sizeof(u8))
        return *(const u8 *)field;
    return size == sizeof(u16) ? *(const u16 *)field : *(const u32 *)field;
}

static void print_value(const struct key *key, const void *field)
{
    if (key->parse == value_word) {
        for (const struct word *word = key->words; word->text; word++)
            if (word->value == number_in(field, key->size))
                printf(" %s", word->text);
    } else if (key->parse == value_interfaces) {
        const struct interface_list *const list = field;

        for (u32 i = 0; i < list->count; i++)
            printf(" %s", list->names[i]);
    } else if (key->parse == value_number || key->parse == value_seconds ||
               key->parse == value_flag) {
        printf(" %u", number_in(field, key->size));
    } else {
        const u8 *const octets = field;
        size_t size = key->size;

        while (size && !octets[size - 1])
            size--;
        for (size_t i = 0; i < size; i++)
            printf(" %02x", octets[i]);
    }
}

static void print_section(const char *name, enum section_kind kind, void *section)
{
    for (const struct key *key = keys; key < keys + KEY_COUNT; key++) {
        if (key->section != kind || !key->size)
            continue;
        printf("%s %s", name, key->name);
        print_value(key, field_of(key, section));
        putchar('\n');
    }
}

static void print_match(size_t position, const char *name, const struct match *match)
{
    printf("%s match %zu protocol %u to %s from %s port %u-%u dscp %llx\n", name, position,
           match->protocol, match->to.address.version ? prefix_text(&match->to).text : "any",
           match->from.address.version ? prefix_text(&match->from).text : "any", match->port_low,
           match->port_high, match->dscps);
}

int main(int argc, char **argv)
{
    struct error error = {"usage: meaning FILE"};
    struct config *const config = argc == 2 ? config_load(argv[1], &error) : NULL;

    if (!config)
        errx(1, "%s", error.text);
    print_section("node", SECTION_NODE, &config->node);
    printf("node counts %u %u %zu %zu %zu\n", config->node.local_label_count,
           config->node.decompress_cpu_count, config->peer_count, config->pseudowire_count,
           config->match_count);
    for (size_t i = 0; i < config->peer_count; i++)
        print_section(address_text(&config->peers[i].address).text, SECTION_PEER,
                      &config->peers[i]);
    for (size_t i = 0; i < config->pseudowire_count; i++) {
        struct pw_config *const pw = &config->pseudowires[i];

        print_section(pw->name, SECTION_PSEUDOWIRE, pw);
        printf("%s counts %d %u\n", pw->name, pw->has_tunnel_labels, pw->tunnel_label_count);
    }
    for (size_t i = 0; i < config->match_count; i++)
        print_match(i, config->pseudowires[config->matches[i].pseudowire].name,
                    &config->matches[i]);
    config_free(config);
    return 0;
}
