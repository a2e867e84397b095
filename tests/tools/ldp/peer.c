/*
 * ldp-peer OWN AGENT MANNER: a peer that opens a session from the higher address, and misbehaves.
 * When the agent cuts it off, it prints the status of the agent's fatal notification, or "closed".
 */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support/ldp.h"
#include "wire/bytes.h"

#define PATIENCE_SECONDS 120
#define MAX_FLOOD        (256 << 20)

struct peer {
    u32 own;
    u32 agent;
    int fd;
};

static int dial(const struct peer *peer, int type)
{
    const struct sockaddr_in from = {.sin_family = AF_INET, .sin_addr = {htonl(peer->own)}};
    const struct sockaddr_in to = {
        .sin_family = AF_INET, .sin_port = htons(LDP_PORT), .sin_addr = {htonl(peer->agent)}};
    const int fd = socket(AF_INET, type, 0);

    if (fd < 0 || bind(fd, (const struct sockaddr *)&from, sizeof(from)) != 0 ||
        connect(fd, (const struct sockaddr *)&to, sizeof(to)) != 0) {
        perror("ldp-peer");
        exit(EXIT_FAILURE);
    }
    return fd;
}

static bool send_packet(int fd, struct packet packet)
{
    return send(fd, packet.bytes, packet.size, MSG_NOSIGNAL) == packet.size;
}

static void open_session(struct peer *peer, u16 keepalive_time)
{
    char parameters[64];

    snprintf(parameters, sizeof(parameters), "0500 000e 0001 %04x 0000 0000 %08x 0000",
             keepalive_time, peer->agent);
    send_packet(dial(peer, SOCK_DGRAM), ldp_pdu_from(peer->own, LDP_HELLO, "0400 0004 0000 c000"));
    peer->fd = dial(peer, SOCK_STREAM);
    send_packet(peer->fd, ldp_pdu_from(peer->own, LDP_INITIALIZATION, parameters));
    send_packet(peer->fd, ldp_pdu_from(peer->own, LDP_KEEPALIVE, ""));
}

static void repeat(const struct peer *peer, struct packet pdu)
{
    struct packet batch = {0};

    while (batch.size + pdu.size <= PACKET_CAPACITY)
        packet_append(&batch, pdu.bytes, pdu.size);
    for (size_t sent = 0; sent < MAX_FLOOD && send_packet(peer->fd, batch); sent += batch.size)
        continue;
}

static void stalls(const struct peer *peer)
{
    send_packet(peer->fd, hex_packet("0001 0100 c000"));
}

static void oversizes(const struct peer *peer)
{
    send_packet(peer->fd, hex_packet("0001 ffff"));
}

static void floods(const struct peer *peer)
{
    repeat(peer, ldp_pdu_from(peer->own, LDP_KEEPALIVE, ""));
}

/* Each withdrawal draws a release, and none is read. */
static void never_reads(const struct peer *peer)
{
    repeat(peer, ldp_pdu_from(
                     peer->own, LDP_LABEL_WITHDRAW,
                     "0100 0014 02 0002 80 20010db8000000000000000000000001  0200 0004 00000010"));
}

static void print_farewell(int fd)
{
    u8 pdu[LDP_LENGTH_END + UINT16_MAX];

    while (recv(fd, pdu, LDP_LENGTH_END, MSG_WAITALL) == LDP_LENGTH_END &&
           recv(fd, pdu + LDP_LENGTH_END, get16(pdu + 2), MSG_WAITALL) == get16(pdu + 2)) {
        if (get16(pdu + 10) == LDP_NOTIFICATION && pdu[22] & 0x80) {
            printf("%08x\n", get32(pdu + 22));
            return;
        }
    }
    puts("closed");
}

static u32 parse_address(const char *text)
{
    return get32(ip_address(text).bytes);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        u16 keepalive_time;
        void (*act)(const struct peer *peer);
    } manners[] = {
        {"stalls", 2, stalls},
        {"oversizes", 30, oversizes},
        {"floods", 30, floods},
        {"never-reads", 30, never_reads},
    };

    alarm(PATIENCE_SECONDS);
    for (size_t i = 0; argc == 4 && i < ARRAY_SIZE(manners); i++) {
        struct peer peer = {parse_address(argv[1]), parse_address(argv[2]), -1};

        if (strcmp(argv[3], manners[i].name) != 0)
            continue;
        open_session(&peer, manners[i].keepalive_time);
        manners[i].act(&peer);
        print_farewell(peer.fd);
        return EXIT_SUCCESS;
    }
    fputs("usage: ldp-peer OWN AGENT stalls|oversizes|floods|never-reads\n", stderr);
    return EXIT_FAILURE;
}
