/* The ROHC engine on a simulated clock. The library beneath it has a suite of its own. */
#include <criterion/criterion.h>

#include "base/clock.h"
#include "payload/rohc_engine.h"
#include "support/call.h"
#include "support/simulated_io.h"

static struct simulated_io *near, *far;

static void open_ends(void)
{
    struct pw_config config = {.kind = PW_ROHC,
                               .in_label = 2001,
                               .out_label = 2002,
                               .limits = hc_default_limits(PW_ROHC),
                               .options = hc_default_options(PW_ROHC)};

    config.limits.contexts = SIMULATED_FLOWS;

    const struct pw pw = pw_from_config(&config);

    near = simulated_open(&rohc_engine, &pw);
    far = simulated_open(&rohc_engine, &pw);
    cr_assert(near && far);
}

static void close_ends(void)
{
    simulated_close(near);
    simulated_close(far);
}

TestSuite(rohc_engine, .init = open_ends, .fini = close_ends);

static struct packet send_first_packet(struct simulated_io *from)
{
    const struct packet packet = call_packet(&(struct call){0}, 0);

    cr_assert_eq(simulated_from_attachment(from, &packet), REASON_NONE);
    return packet;
}

Test(rohc_engine, a_packet_crosses_as_an_ir_and_is_counted_at_both_ends)
{
    const struct packet packet = send_first_packet(near);

    /* RFC 4901 section 4.3: type 0. RFC 3095 section 5.7.7.1: an IR for CID 0, profile 1, behind
     * the padding that marks it as a flow's first, on a CID that may have just changed hands. */
    cr_expect_eq(near->to_tunnel.last.bytes[0], 0x00);
    cr_expect_arr_eq(near->to_tunnel.last.bytes + HC_CONTROL_SIZE, "\xe0\xe0\xe0\xe0\xfd\x01", 6);
    cr_assert_eq(simulated_from_tunnel(far, &near->to_tunnel.last), REASON_NONE);
    cr_expect(packet_equals(&packet, far->to_attachment.last.bytes, far->to_attachment.last.size));
    cr_expect_eq(near->counters.of[TOWARDS_CORE].plain_octets, 60);
    cr_expect_eq(far->counters.of[FROM_CORE].packets[HC_ROHC_SMALL_CIDS], 1);
    cr_expect_eq(far->flows[FROM_CORE][0].packets, 1);
}

Test(rohc_engine, an_end_that_sends_nothing_acknowledges_at_once_as_network_control)
{
    send_first_packet(near);
    simulated_from_tunnel(far, &near->to_tunnel.last);
    cr_assert_eq(far->to_tunnel.count, 1);
    cr_expect_eq(far->to_tunnel.dscp, 48);
    cr_expect_eq(far->to_tunnel.last.bytes[HC_CONTROL_SIZE] & 0xf8, 0xf0); /* section 5.2.2 */
}

Test(rohc_engine, an_acknowledgement_waits_20_ms_for_a_packet_to_ride_on)
{
    send_first_packet(near);
    send_first_packet(far);
    simulated_from_tunnel(far, &near->to_tunnel.last);
    simulated_wait(far, 19 * NS_PER_MS);
    cr_expect_eq(far->to_tunnel.count, 1);
    simulated_wait(far, NS_PER_MS);
    cr_expect_eq(far->to_tunnel.count, 2);
    cr_expect_eq(far->counters.of[TOWARDS_CORE].reasons[REASON_FEEDBACK], 1);
}
