#include "codec/endpoint.h"

#include <stdlib.h>

#include "codec/scheme.h"

struct endpoint {
    const struct scheme_row *row;
    void *state;
};

struct endpoint *endpoint_new(const struct endpoint_settings *settings)
{
    const struct scheme_row *row = pw_type_of(settings->kind)->host_codec;
    struct endpoint *endpoint = row ? malloc(sizeof(*endpoint)) : NULL;

    if (!endpoint)
        return NULL;
    *endpoint = (struct endpoint){row, row->open(settings)};
    if (endpoint->state)
        return endpoint;
    free(endpoint);
    return NULL;
}

void endpoint_free(struct endpoint *endpoint)
{
    if (endpoint)
        endpoint->row->close(endpoint->state);
    free(endpoint);
}

enum reason endpoint_compress(struct endpoint *endpoint, struct octets ip, u64 now_ns,
                              struct compressed *out)
{
    *out = (struct compressed){};
    return endpoint->row->compress(endpoint->state, ip, now_ns, out);
}

enum reason endpoint_decompress(struct endpoint *endpoint, struct hc_packet packet, u64 now_ns,
                                struct restored *out)
{
    *out = (struct restored){};
    return endpoint->row->decompress(endpoint->state, packet, now_ns, out);
}
