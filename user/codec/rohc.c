/* The ROHC library as a scheme. It has no MTU to keep to, and sends its feedback alone. */
#include "rohc/rohc.h"

#include <stdlib.h>

#include "codec/scheme.h"

#define ANY_ROOM    (~0U)
#define IP_SIZE_MAX (40 + 0xffff)

struct rohc_endpoint {
    struct rohc *rohc;
    u8 joined[ROHC_HEADER_MAX + IP_SIZE_MAX];
};

static void *open_rohc(const struct endpoint_settings *settings)
{
    struct rohc_endpoint *endpoint = malloc(sizeof(*endpoint));

    if (!endpoint)
        return NULL;
    endpoint->rohc = rohc_new(&(struct rohc_settings){settings->options, settings->local,
                                                      settings->remote, settings->live});
    if (endpoint->rohc)
        return endpoint;
    free(endpoint);
    return NULL;
}

static void close_rohc(void *state)
{
    struct rohc_endpoint *endpoint = state;

    rohc_free(endpoint->rohc);
    free(endpoint);
}

static enum hc_packet_type type_of(const struct rohc_compressed *compressed)
{
    return compressed->large_cids ? HC_ROHC_LARGE_CIDS : HC_ROHC_SMALL_CIDS;
}

static struct octets join(struct rohc_endpoint *endpoint, const struct rohc_packet *packet)
{
    return (struct octets){endpoint->joined, rohc_join(packet, endpoint->joined)};
}

static enum reason compress_rohc(void *state, struct octets ip, u64 now_ns, struct compressed *out)
{
    struct rohc_endpoint *endpoint = state;
    struct rohc_compressed result;
    const enum reason reason =
        rohc_compress(endpoint->rohc, ip.data, ip.size, ANY_ROOM, now_ns, &result);

    if (reason == REASON_NONE)
        *out = (struct compressed){{type_of(&result), join(endpoint, &result.packet)},
                                   result.replaced,
                                   result.packet.header_size,
                                   result.packet.cid};
    return reason;
}

static enum reason decompress_rohc(void *state, struct hc_packet packet, u64 now_ns,
                                   struct restored *out)
{
    struct rohc_endpoint *endpoint = state;
    struct rohc_compressed feedback;
    struct rohc_packet ip;

    if (packet.type != HC_ROHC_SMALL_CIDS && packet.type != HC_ROHC_LARGE_CIDS)
        return REASON_WRONG_PACKET_TYPE;
    if (packet.body.size > IP_SIZE_MAX + ROHC_HEADER_MAX)
        return REASON_MALFORMED;

    const enum reason reason = rohc_decompress(endpoint->rohc, packet.body.data, packet.body.size,
                                               packet.type == HC_ROHC_LARGE_CIDS, now_ns, &ip);

    if (reason == REASON_NONE)
        out->ip = join(endpoint, &ip);
    if (rohc_take_feedback(endpoint->rohc, &feedback))
        out->feedback = (struct hc_packet){type_of(&feedback),
                                           {feedback.packet.header, feedback.packet.header_size}};
    return reason;
}

const struct scheme_row rohc_scheme = {open_rohc, close_rohc, compress_rohc, decompress_rohc};
