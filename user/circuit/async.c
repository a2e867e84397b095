#include "circuit/async.h"

#define FLAG       0x7e
#define ESCAPE     0x7d
#define ESCAPE_BIT 0x20

/* Appendix C.2: x^16 + x^12 + x^5 + 1, least significant bit first. */
#define FCS_POLYNOMIAL 0x8408
#define FCS_START      0xffff
#define FCS_GOOD       0xf0b8

#define LEAST_FRAME 4 /* with its FCS (section 4.3) */

static u16 fcs_of(struct octets octets)
{
    u16 fcs = FCS_START;

    for (size_t i = 0; i < octets.size; i++) {
        fcs ^= octets.data[i];
        for (int bit = 0; bit < 8; bit++)
            fcs = fcs >> 1 ^ (fcs & 1 ? FCS_POLYNOMIAL : 0);
    }
    return fcs;
}

static u8 *put_escaped(u8 *out, u8 octet)
{
    if (octet < ESCAPE_BIT || octet == FLAG || octet == ESCAPE) {
        *out++ = ESCAPE;
        octet ^= ESCAPE_BIT;
    }
    *out = octet;
    return out + 1;
}

size_t async_encode(struct octets frame, u8 *out)
{
    const u16 fcs = ~fcs_of(frame);
    u8 *at = out;

    *at++ = FLAG;
    for (size_t i = 0; i < frame.size; i++)
        at = put_escaped(at, frame.data[i]);
    at = put_escaped(put_escaped(at, fcs), fcs >> 8);
    *at++ = FLAG;
    return at - out;
}

static enum reason judge(const struct async_decoder *decoder)
{
    if (decoder->is_too_long)
        return REASON_FRAME_TOO_BIG;
    if (decoder->is_escaped || decoder->size < LEAST_FRAME) /* aborted, or too short */
        return REASON_BAD_FRAME;
    return fcs_of((struct octets){decoder->octets, decoder->size}) == FCS_GOOD ? REASON_NONE
                                                                               : REASON_BAD_FCS;
}

/* A bare control character is data: the two routers may have agreed, through us, not to escape it.
 */
bool async_decode(struct async_decoder *decoder, struct octets *input, struct octets *frame,
                  enum reason *reason)
{
    while (input->size) {
        const u8 octet = *input->data++;

        input->size--;
        if (octet == FLAG && (decoder->size || decoder->is_escaped)) {
            *reason = judge(decoder);
            *frame =
                (struct octets){decoder->octets, decoder->size - (*reason ? 0 : ASYNC_FCS_SIZE)};
            decoder->size = decoder->is_escaped = decoder->is_too_long = 0;
            return true;
        }
        if (octet == FLAG)
            continue;
        if (octet == ESCAPE && !decoder->is_escaped) {
            decoder->is_escaped = true;
            continue;
        }
        if (decoder->size < sizeof(decoder->octets))
            decoder->octets[decoder->size++] = octet ^ (decoder->is_escaped ? ESCAPE_BIT : 0);
        else
            decoder->is_too_long = true;
        decoder->is_escaped = false;
    }
    return false;
}
