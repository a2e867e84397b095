/* The equipment at the far end of a `link = udp` line, on the loopback interface. */
#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <netinet/udp.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "support/packet.h"

#define LOCAL_PORT  10002
#define REMOTE_PORT 10001

#define CELL_SIZE   53
#define CELL_HEADER "00100640 4e" /* VC 1/100 */
#define TDM_SIZE    256

static int open_cable(void)
{
    struct sockaddr_in end = {AF_INET, htons(LOCAL_PORT), .sin_addr = {htonl(INADDR_LOOPBACK)}};
    const int fd = socket(AF_INET, SOCK_DGRAM, 0);

    if (fd < 0 || bind(fd, (struct sockaddr *)&end, sizeof(end)))
        err(1, "bind");
    end.sin_port = htons(REMOTE_PORT);
    if (connect(fd, (struct sockaddr *)&end, sizeof(end)) ||
        setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &(int){16 << 20}, sizeof(int)))
        err(1, "connect");
    return fd;
}

/* Sends each line of hexadecimal that the pipe is given, and prints each frame that comes. */
static void converse(int fd, const char *pipe)
{
    FILE *const in = fopen(pipe, "r+");
    static char text[3 * PACKET_CAPACITY];

    if (!in || setvbuf(in, NULL, _IONBF, 0))
        err(1, "%s", pipe);
    for (struct pollfd ready[] = {{fd, POLLIN, 0}, {fileno(in), POLLIN, 0}};
         poll(ready, 2, -1) > 0;) {
        struct packet frame;
        const ssize_t size = recv(fd, frame.bytes, sizeof(frame.bytes), MSG_DONTWAIT);

        for (ssize_t i = 0; i < size; i++)
            printf(i + 1 < size ? "%02x" : "%02x\n", frame.bytes[i]);
        fflush(stdout);
        if (!ready[1].revents)
            continue;
        if (!fgets(text, sizeof(text), in))
            break;
        text[strcspn(text, "\n")] = '\0';
        frame = hex_packet(text);
        send(fd, frame.bytes, frame.size, 0);
    }
    fclose(in);
}

/* The stream's nth frame. No octet of a payload is all ones. */
static void write_frame(struct packet *frame, bool is_cell, u64 number)
{
    u64 state = number;

    frame->size = is_cell ? CELL_SIZE : TDM_SIZE;
    for (u32 i = is_cell ? 5 : 0; i < frame->size; i++) {
        state = state * 6364136223846793005 + 1442695040888963407;
        frame->bytes[i] = (state >> 40) % 255;
    }
}

/* Half a millisecond's frames leave in one call, so that the sender leaves the edges their CPUs. */
static void send_stream(int fd, bool is_cell, u64 rate, u64 count)
{
    struct packet frame = hex_packet(CELL_HEADER);
    struct timespec start;

    if (is_cell && setsockopt(fd, SOL_UDP, UDP_SEGMENT, &(int){CELL_SIZE}, sizeof(int)))
        err(1, "UDP_SEGMENT");
    clock_gettime(CLOCK_MONOTONIC, &start);
    for (u64 number = 0; number < count;) {
        const u64 ns = start.tv_nsec + number * 1000000000 / rate;
        struct packet batch = {0};

        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME,
                        &(struct timespec){start.tv_sec + ns / 1000000000, ns % 1000000000}, NULL);
        for (u64 i = 0; i < (rate / 2000 ?: 1) && number < count; i++) {
            write_frame(&frame, is_cell, number++);
            packet_append(&batch, frame.bytes, frame.size);
        }
        send(fd, batch.bytes, batch.size, 0);
    }
}

/* TDM is all ones until the stream starts, and from then on each frame has but one place. */
static void check_stream(int fd, bool is_cell, u64 count)
{
    struct packet wanted = hex_packet(CELL_HEADER);
    u64 intact = 0, filled = 0, wrong = 0;
    u8 frame[TDM_SIZE + 1], ones[TDM_SIZE];

    memset(ones, 0xff, sizeof(ones));
    while (intact + filled + wrong < count && poll(&(struct pollfd){fd, POLLIN, 0}, 1, 5000) > 0) {
        for (ssize_t size; intact + filled + wrong < count &&
                           (size = recv(fd, frame, sizeof(frame), MSG_DONTWAIT)) > 0;) {
            write_frame(&wanted, is_cell, intact + filled + wrong);
            if (packet_equals(&wanted, frame, size))
                intact++;
            else if (size == TDM_SIZE && !memcmp(frame, ones, TDM_SIZE))
                filled += intact > 0;
            else
                wrong++;
        }
    }
    printf("intact=%llu filled=%llu wrong=%llu\n", intact, filled, wrong);
}

int main(int count, char **words)
{
    const bool is_cell = count > 2 && !strcmp(words[2], "cells");

    if (count == 3 && !strcmp(words[1], "converse"))
        converse(open_cable(), words[2]);
    else if (count == 5 && !strcmp(words[1], "send"))
        send_stream(open_cable(), is_cell, strtoull(words[4], NULL, 10) ?: 1,
                    strtoull(words[3], NULL, 10));
    else if (count == 4 && !strcmp(words[1], "check"))
        check_stream(open_cable(), is_cell, strtoull(words[3], NULL, 10));
    else
        errx(2, "usage: line converse PIPE | send cells|e1 COUNT RATE | check cells|e1 COUNT");
    return 0;
}
