#include "offline/ports.h"

#include <stdio.h>
#include <string.h>
#include <sys/param.h>

#include "capture/inner.h"
#include "wire/bytes.h"
#include "wire/ip.h"

#define LEAST_GAIN 100 /* octets; less is chance */

/* Two ports share a range if they are this close, and what lies between costs little of their gain.
 */
#define WIDEST_GAP     2048
#define GAP_COST_SHARE 20

struct range {
    bool is_tcp;
    u32 first;
    u32 last;
    s64 gain;
};

void port_gains_add(struct port_gains *gains, const struct network_packet *ip, s64 saved)
{
    u8 protocol;
    const struct network_packet transport = packet_transport(ip, &protocol);

    if ((protocol != PROTOCOL_UDP && protocol != PROTOCOL_TCP) || transport.size < UDP_SIZE)
        return;
    gains->of[protocol == PROTOCOL_TCP][0][get16(transport.data)] += saved;
    gains->of[protocol == PROTOCOL_TCP][1][get16(transport.data + 2)] += saved;
}

/* A rule fits either port, so it takes in the losses of both. A gain needs only one. */
static s64 gain_of(const struct port_gains *gains, bool is_tcp, u32 port)
{
    return gains->of[is_tcp][1][port] + MIN(gains->of[is_tcp][0][port], 0);
}

/* `best` is in order of gain, and has a spare place at its end. */
static void rank(struct range best[MOST_MATCH_LINES + 1], struct range range)
{
    size_t at = MOST_MATCH_LINES;

    for (; at && best[at - 1].gain < range.gain; at--)
        best[at] = best[at - 1];
    best[at] = range;
}

/* Returns whether any port loses. */
static bool find_ranges(const struct port_gains *gains, bool is_tcp, struct range *best)
{
    struct range range = {0};
    s64 gap_cost = 0;
    bool loses = false;

    for (u32 port = 0; port <= 0xffff; port++) {
        const s64 gain = gain_of(gains, is_tcp, port);

        loses |= gain < 0;
        gap_cost -= MIN(gain, 0);
        if (gain < LEAST_GAIN)
            continue;
        if (!range.gain || port - range.last > WIDEST_GAP ||
            GAP_COST_SHARE * gap_cost > MIN(range.gain, gain)) {
            rank(best, range);
            range = (struct range){is_tcp, .first = port};
        }
        range.last = port;
        range.gain += gain;
        gap_cost = 0;
    }
    rank(best, range);
    return loses;
}

struct match_lines port_gains_advise(const struct port_gains *gains)
{
    struct range best[MOST_MATCH_LINES + 1] = {0};
    struct match_lines advice = {0};
    const bool udp_loses = find_ranges(gains, false, best);
    const bool is_mixed = find_ranges(gains, true, best) || udp_loses;

    for (; is_mixed && advice.count < MOST_MATCH_LINES && best[advice.count].gain; advice.count++) {
        const struct range *const range = &best[advice.count];
        char *const line = advice.lines[advice.count];

        snprintf(line, sizeof(*advice.lines), "%s port %u-%u", range->is_tcp ? "tcp" : "udp",
                 (u16)range->first, (u16)range->last);
        if (range->first == range->last)
            *strchr(line, '-') = '\0';
    }
    return advice;
}
