/* Files are spelt out octet by octet, from the pcap and pcapng specifications. */
#include "capture/reader.h"

#include <criterion/criterion.h>
#include <string.h>

#include "support/packet.h"

#define SECTION     "0a0d0d0a 1c000000 4d3c2b1a 01000000 ffffffffffffffff 1c000000"
#define SECTION_BIG "0a0d0d0a 0000001c 1a2b3c4d 00010000 ffffffffffffffff 0000001c"
#define ETHERNET    "01000000 14000000 01000000 00000400 14000000"
#define PACKET_ON(interface) \
    "06000000 24000000" interface "00000000 41420f00 03000000 05000000 aabbcc00 24000000"
#define PACKET            PACKET_ON("00000000")
#define PCAP(magic, link) magic "02000400 00000000 00000000 ffff0000" link
#define RECORD            "01000000 02000000 03000000 03000000 aabbcc"

struct outcome {
    size_t count;
    struct frame frames[4];
    bool precise;
    struct error error;
};

static struct outcome read_all(const char *hex)
{
    struct packet file = hex_packet(hex);
    struct outcome out = {0};
    struct reader *const reader =
        reader_adopt(fmemopen(file.bytes, file.size, "rb"), "f", &out.error);

    out.precise = reader && reader_is_precise(reader);
    while (reader && reader_next(reader, &out.frames[out.count], &out.error) == READ_FRAME) {
        cr_assert_arr_eq(out.frames[out.count].data, "\xaa\xbb\xcc", 3);
        cr_assert_eq(out.frames[out.count++].size, 3);
    }
    reader_close(reader);
    return out;
}

Test(reader, pcap_keeps_its_precision)
{
    const struct outcome micro = read_all(PCAP("d4c3b2a1", "01000000") RECORD);
    const struct outcome nano = read_all(PCAP("4d3cb2a1", "01000000") RECORD);

    cr_expect(micro.count == 1 && !micro.precise && micro.frames[0].time_ns == 1000002000);
    cr_expect(nano.count == 1 && nano.precise && nano.frames[0].time_ns == 1000000002);
}

Test(reader, each_pcapng_interface_has_its_own_link_type_and_clock)
{
    const struct outcome out = read_all(
        SECTION ETHERNET
        /* Raw IP, in nanoseconds, 5 s ahead. */
        "01000000 28000000 65000000 00000000 09000100 09000000 0e000800 0500000000000000 28000000"
        /* Linux cooked, in 1/1024 s. */
        "01000000 1c000000 71000000 00000000 09000100 8a000000 1c000000"
        /* Statistics, which are passed over. */
        "05000000 0c000000 0c000000" PACKET PACKET_ON("01000000") PACKET_ON("02000000"));

    cr_assert_eq(out.count, 3, "%s", out.error.text);
    cr_expect(out.frames[0].link_type == 1 && out.frames[0].time_ns == 1000001000);
    cr_expect(out.frames[1].link_type == 101 && out.frames[1].time_ns == 5001000001);
    cr_expect(out.frames[2].link_type == 113 && out.frames[2].time_ns == 976563476562);
    cr_expect(out.frames[0].missing == 2 && out.precise);
}

Test(reader, a_new_section_may_change_the_byte_order)
{
    const struct outcome out = read_all(SECTION ETHERNET PACKET SECTION_BIG
                                        "00000001 00000014 00e40000 00000003 00000014"
                                        "00000003 00000014 00000009 aabbcc00 00000014");

    cr_assert_eq(out.count, 2, "%s", out.error.text);
    cr_expect(out.frames[1].link_type == 228 && out.frames[1].missing == 6);
}

Test(reader, damage_names_the_packet_and_keeps_those_before)
{
    static const struct {
        const char *file;
        size_t kept;
        const char *error;
    } rows[] = {
        {PCAP("d4c3b2a1", "01000000") RECORD RECORD "0100", 2, "f: packet 3: truncated"},
        {PCAP("d4c3b2a1", "01000000") RECORD "0000000000000000 ffffff7f ffffff7f", 1,
         "f: packet 2: invalid"},
        {PCAP("d4c3b2a1", "69000000"), 0, "f: cannot read link type 105 (802.11)"},
        {SECTION "01000000 14000000 69000000 00000000 14000000" PACKET, 1,
         "f: cannot read link type 105 (802.11)"},
        {"68656c6c6f0a", 0, "f: not a pcap or pcapng capture"},
        {"1f8b0800", 0, "f: is compressed; pipe it through zcat"},
        {SECTION ETHERNET PACKET "06000000 24000000 00", 1, "f: packet 2: the file is truncated"},
        {SECTION ETHERNET PACKET "06000000 f0ffffff 00000000", 1,
         "f: packet 2: a block has an impossible length"},
        {SECTION ETHERNET PACKET "06000000 0c000000 10000000", 1, "f: packet 2: the two lengths"},
        {SECTION ETHERNET PACKET PACKET_ON("01000000"), 1,
         "f: packet 2: its interface, 1, has not"},
        {SECTION ETHERNET "03000000 10000000 01000000 10000000", 0,
         "f: packet 1: its length, 1, overruns"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        const struct outcome out = read_all(rows[i].file);

        cr_expect_eq(out.count, rows[i].kept, "row %zu", i);
        cr_expect(strstr(out.error.text, rows[i].error), "row %zu: %s", i, out.error.text);
    }
}

Test(frame, every_link_type_gives_up_its_ip_packet)
{
    static const struct {
        u32 link_type;
        u16 ether_type;
        const char *frame;
    } rows[] = {
        {1, 0x0800, "020000000002 020000000001 0800 45"},
        {1, 0x86dd, "020000000002 020000000001 88a8 0001 8100 0002 86dd 60"},
        {113, 0x0800, "0000 0001 0006 0200000000010000 8100 0007 0800 45"},
        {276, 0x86dd, "86dd 0000 00000002 0001 00 06 0200000000010000 60"},
        {0, 0x86dd, "1e000000 60"},
        {108, 0x0800, "00000002 45"},
        {101, 0x0800, "45"},
        {229, 0x86dd, "60"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(rows); i++) {
        const struct packet bytes = hex_packet(rows[i].frame);
        const struct network_packet packet =
            frame_payload(&(struct frame){bytes.bytes, bytes.size, .link_type = rows[i].link_type});

        cr_expect(packet.ether_type == rows[i].ether_type && packet.size == 1, "row %zu", i);
    }
}
