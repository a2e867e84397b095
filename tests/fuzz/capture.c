/* Any file is read to its end or refused, and no packet reaches outside its frame. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "capture/inner.h"
#include "capture/reader.h"
#include "offline/framing.h"
#include "offline/offload.h"
#include "offline/traffic.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* The copy is exactly as long as the frame, so that ASan sees one octet too many. */
static void look_inside(struct traffic *traffic, struct frame frame)
{
    u8 *const copy = malloc(frame.size);

    assert(copy);
    frame.data = memcpy(copy, frame.data, frame.size);

    struct network_packet labelled = traffic_find_labels(&frame, traffic->inner);
    struct network_packet packet;
    struct hc_packet compressed;
    u32 label;

    if (traffic_take(traffic, &frame, &packet) && packet_ip_fault(&packet) == REASON_NONE) {
        u8 *const ip = copy + (packet.data - copy);

        finish_checksums(ip, packet_ip_size(&packet));
        assert(!finish_checksums(ip, packet_ip_size(&packet)).changed);
    } else if (pop_labels(&labelled, &label) &&
               read_control(&labelled, &compressed) == REASON_NONE) {
        assert(compressed.body.data + compressed.body.size <= copy + frame.size);
    }
    free(copy);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct error error;
    struct reader *const reader = reader_adopt(fmemopen((void *)data, size, "rb"), "file", &error);
    static struct traffic traffic;
    struct frame frame;

    traffic.inner = size & 1;
    while (reader && reader_next(reader, &frame, &error) == READ_FRAME)
        look_inside(&traffic, frame);
    reader_close(reader);
    return 0;
}
