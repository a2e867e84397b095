/* Reads a pcap or pcapng capture from start to end, in constant memory. It never seeks. */
#pragma once

#include "capture/pcapng.h"

struct reader;

/* "-" is standard input. */
struct reader *reader_open(const char *path, struct error *error);

/* Takes the file over, even if it fails. `name` is for errors. */
struct reader *reader_adopt(FILE *file, const char *name, struct error *error);
void reader_close(struct reader *reader);

/* A failure names the file and the packet. All frames before that one have been returned. */
enum read_result reader_next(struct reader *reader, struct frame *frame, struct error *error);

/* Puts the file's name and the number of the last frame before `why`. Returns false. */
bool reader_blame(const struct reader *reader, const struct error *why, struct error *error);

/* The latest time of any frame so far: a capture's own can go back, and a codec's must not. */
u64 reader_clock(const struct reader *reader);

/* Whether times need nanoseconds. */
bool reader_is_precise(const struct reader *reader);

int reader_descriptor(const struct reader *reader);
