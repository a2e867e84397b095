#include <criterion/criterion.h>

#include "base/clock.h"
#include "codec.h"

static struct endpoint *endpoint_of(const struct codec *codec)
{
    const struct host_codec *host = (const struct host_codec *)codec;

    if (!host->endpoint)
        cr_assert_fail("a case must begin with its pseudowire");
    return host->endpoint;
}

static void reset(struct codec *codec, const struct endpoint_settings *settings)
{
    struct host_codec *host = (struct host_codec *)codec;

    host_codec_close(host);
    host->endpoint = endpoint_new(settings);
}

/* The codec gets a buffer of the exact size, so that the sanitizer sees any read beyond it. */
static u8 *exact_copy(const struct packet *packet)
{
    u8 *copy = malloc(packet->size ?: 1);

    if (!copy)
        abort();
    return memcpy(copy, packet->bytes, packet->size);
}

static void set_packet(struct packet *packet, struct octets octets)
{
    packet->size = 0;
    packet_append(packet, octets.data, octets.size);
}

static enum reason compress(struct codec *codec, const struct packet *ip, u64 now_ms,
                            struct wire *out)
{
    u8 *copy = exact_copy(ip);
    struct compressed result = {0};
    const enum reason reason =
        endpoint_compress(endpoint_of(codec), (struct octets){copy, ip->size},
                          (FIRST_MS + now_ms) * NS_PER_MS, &result);

    out->type = result.packet.type;
    set_packet(&out->body, result.packet.body);
    free(copy);
    return reason;
}

static enum reason decompress(struct codec *codec, const struct wire *wire, u64 now_ms,
                              struct restoration *out)
{
    u8 *copy = exact_copy(&wire->body);
    const struct hc_packet packet = {wire->type, {copy, wire->body.size}};
    struct restored result = {0};
    const enum reason reason =
        endpoint_decompress(endpoint_of(codec), packet, (FIRST_MS + now_ms) * NS_PER_MS, &result);

    set_packet(&out->ip, result.ip);
    set_packet(&out->feedback, result.feedback.body);
    free(copy);
    return reason;
}

struct host_codec host_codec(void)
{
    return (struct host_codec){.codec = {reset, compress, decompress}};
}

void host_codec_close(struct host_codec *host)
{
    if (host->endpoint)
        endpoint_free(host->endpoint);
    host->endpoint = NULL;
}
