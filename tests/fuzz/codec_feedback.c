/* CRTP, ECRTP and IPHC: no CONTEXT_STATE, whatever it says, costs a flow a packet. */
#include <assert.h>
#include <stdlib.h>

#include "support/dialogue.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

/* A block of input, repeated so that a short one can fill all 255 entries. */
static void send_feedback(struct dialogue *dialogue)
{
    const u32 copies = 1 + script_octet(&dialogue->script) % 8;
    u32 size;
    u8 *block = script_block(&dialogue->script, &size);
    struct packet body;
    struct restored out;

    body.size = 0;
    for (u32 i = 0; i < copies; i++)
        packet_append(&body, block, size);
    free(block);

    const struct hc_packet packet = {HC_CONTEXT_STATE, {body.bytes, body.size}};
    const enum reason reason = dialogue_deliver(dialogue, dialogue->near, packet, &out);

    assert(reason == REASON_FEEDBACK || reason == REASON_MALFORMED);
    assert(!out.ip.size && !out.feedback.body.size);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct dialogue dialogue = dialogue_open(data, size, carry_faithfully);

    while (dialogue.script.left)
        if (!dialogue_step(&dialogue))
            send_feedback(&dialogue);
    dialogue_close(&dialogue);
    return 0;
}
