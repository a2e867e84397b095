/* Any file is read to its end or refused, and no packet reaches outside its frame. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "capture/inner.h"
#include "capture/reader.h"
#include "offline/framing.h"
#include "offline/offload.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* The copy is exactly as long as the frame, so that ASan sees one octet too many. */
static void look_inside(struct frame frame)
{
    u8 *const copy = malloc(frame.size);

    assert(copy);
    frame.data = memcpy(copy, frame.data, frame.size);

    struct network_packet packet = frame_payload(&frame);
    struct hc_packet compressed;
    u32 label;

    if (packet_ip_fault(&packet) == REASON_NONE) {
        u8 *const ip = copy + (packet.data - copy);

        finish_checksums(ip, packet_ip_size(&packet));
        assert(!finish_checksums(ip, packet_ip_size(&packet)).changed);
    } else if (pop_labels(&packet, &label) && read_control(&packet, &compressed) == REASON_NONE) {
        assert(compressed.body.data + compressed.body.size <= copy + frame.size);
    }
    free(copy);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct error error;
    struct reader *const reader = reader_adopt(fmemopen((void *)data, size, "rb"), "file", &error);
    struct frame frame;

    while (reader && reader_next(reader, &frame, &error) == READ_FRAME)
        look_inside(frame);
    reader_close(reader);
    return 0;
}
