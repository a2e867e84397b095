/* `traffic inject`: frames that a test spells out. */
#include <err.h>
#include <sys/socket.h>

#include "support/packet.h"
#include "tools/traffic/traffic.h"

int inject_command(int argc, char **argv)
{
    if (argc < 4)
        errx(2, "inject needs a namespace, a device and at least one frame");
    enter_namespace(argv[1]);

    const int fd = packet_socket(argv[2], SOCK_RAW, 0);

    for (int i = 3; i < argc; i++) {
        const struct packet frame = hex_packet(argv[i]);

        must(send(fd, frame.bytes, frame.size, 0), argv[2]);
    }
    return 0;
}
