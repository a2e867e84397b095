#include "codec/endpoint.h"

#include <stdlib.h>

#include "codec/scheme.h"

static const struct {
    enum pw_kind kind;
    const struct scheme_row *row;
} schemes[] = {
    {PW_CRTP, &fast_schemes},
    {PW_ECRTP, &fast_schemes},
    {PW_IPHC, &fast_schemes},
    {PW_ROHC, &rohc_scheme},
};

struct endpoint {
    const struct scheme_row *row;
    void *state;
};

static const struct scheme_row *row_of(enum pw_kind kind)
{
    for (size_t i = 0; i < ARRAY_SIZE(schemes); i++)
        if (schemes[i].kind == kind)
            return schemes[i].row;
    return NULL;
}

struct endpoint *endpoint_new(const struct endpoint_settings *settings)
{
    const struct scheme_row *row = row_of(settings->kind);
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
