/*
 * CRTP, ECRTP and IPHC: real packets are lost, delayed, copied and damaged, and others are made up.
 * Whatever comes out is a well-formed IP packet, and whatever feedback results is understood.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "support/dialogue.h"
#include "wire/ip.h"

enum mischief {
    LOSE,    /* the next few packets */
    KEEP,    /* the next packet, and lose it for now */
    RELEASE, /* the kept packet, which may also be changed in these ways: */
    DAMAGE,
    CUT,
    RETYPE,
    INVENT,
    MISCHIEFS
};

struct leg {
    struct dialogue dialogue; /* first, so that carry() can find the rest */
    u32 losses;
    bool keeps;
    enum hc_packet_type kept_type;
    struct packet kept;
};

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

static bool is_well_formed(struct octets ip)
{
    if (ip.size >= IPV6_SIZE && ip.data[0] >> 4 == 6)
        return get16(ip.data + IPV6_LENGTH_AT) == ip.size - IPV6_SIZE;
    return ip.size >= IPV4_SIZE && ip.data[0] >> 4 == 4 &&
           get16(ip.data + IPV4_LENGTH_AT) == ip.size &&
           packet_ip_header_size(ip.data) <= ip.size &&
           internet_sum(0, ip.data, packet_ip_header_size(ip.data)) == 0xffff;
}

static void deliver(struct dialogue *dialogue, struct hc_packet packet)
{
    struct restored out;
    struct restored answer;
    const enum reason reason = dialogue_deliver(dialogue, dialogue->far, packet, &out);

    assert(reason == REASON_NONE ? is_well_formed(out.ip) : !out.ip.size);
    if (!out.feedback.body.size)
        return;

    const enum reason fate = dialogue_deliver(dialogue, dialogue->near, out.feedback, &answer);

    assert(fate == REASON_FEEDBACK);
}

static void carry(struct dialogue *dialogue, struct hc_packet packet, struct octets sent UNUSED)
{
    struct leg *leg = (struct leg *)dialogue;

    if (leg->keeps) {
        leg->keeps = false;
        leg->kept_type = packet.type;
        leg->kept.size = 0;
        packet_append(&leg->kept, packet.body.data, packet.body.size);
    } else if (leg->losses) {
        leg->losses--;
    } else {
        deliver(dialogue, packet);
    }
}

static void make_mischief(struct leg *leg, struct script *script)
{
    const enum mischief mischief = script_octet(script) % MISCHIEFS;
    struct packet *kept = &leg->kept;

    if (mischief == LOSE) {
        leg->losses = script_octet(script) % 40;
    } else if (mischief == KEEP) {
        leg->keeps = true;
    } else if (mischief == RELEASE) {
        deliver(&leg->dialogue, (struct hc_packet){leg->kept_type, {kept->bytes, kept->size}});
    } else if (mischief == DAMAGE) {
        const u8 at = script_octet(script);

        kept->bytes[at] ^= script_octet(script);
    } else if (mischief == CUT) {
        kept->size = script_octet(script);
    } else if (mischief == RETYPE) {
        leg->kept_type = script_octet(script) % 16;
    } else {
        u8 *block = script_block(script, &kept->size);

        memcpy(kept->bytes, block, kept->size);
        free(block);
    }
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct leg leg = {.dialogue = dialogue_open(data, size, carry)};

    while (leg.dialogue.script.left)
        if (!dialogue_step(&leg.dialogue))
            make_mischief(&leg, &leg.dialogue.script);
    dialogue_close(&leg.dialogue);
    return 0;
}
