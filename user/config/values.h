/* A parser for each kind of value that a key can have, and what those parsers share. */
#pragma once

#include "config/keys.h"

/* values.c */
value_parser value_number, value_seconds, value_flag, value_word, value_word_set, value_type;
value_parser value_duration, value_text, value_path, value_interface, value_code, value_bandwidth;
value_parser value_address, value_ipv4_address, value_listen_address, value_socket_address;

/* lists.c */
value_parser value_interfaces, value_tunnel_labels, value_local_labels, value_label_range;
value_parser value_cpus, value_hops;

#define BLANKS          " \t"
#define LIST_SEPARATORS BLANKS ","

/* Fails with "expected ..., not "FOUND"". */
bool expected(struct error *why, const char *found, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

void *field_of(const struct key *key, void *section);

/* Cuts the next item off `rest`. Returns NULL when there is none. */
char *next_item(char **rest, const char *separators);

const struct word *find_word(const struct word *words, const char *text);

/* Turns "1 - 2" into "1-2", and an en dash between numbers likewise. Returns `text`. */
char *close_up_ranges(char *text);

/* "N" or "N-M", in rising order and within the bounds. */
bool parse_range(const char *text, u32 low, u32 high, u32 *first, u32 *last);
bool parse_interface(const char *text, char name[INTERFACE_NAME_SIZE], struct error *why);
