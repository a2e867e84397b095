/*
 * The rules that keep a restored packet exact. The RFCs leave a compressor free in what it repeats
 * and when; this one uses that freedom so that a decompressor which has missed anything either
 * restores a packet rightly or can tell that it cannot. A context whose FULL_HEADER shows that its
 * compressor keeps these rules is "guarded", and only there does a decompressor rely on them.
 *
 *  1. A call's checksum covers an RTP sequence number that comes from the context, so it proves how
 *     many packets were missed. Every change that it does not cover is sent GUARD_COPIES times, so
 *     up to LONGEST_BURST may be.
 *  2. A sequence number that is sent whole lies within SEQUENCE_SLACK of the predicted one, so 16
 *     more losses would put it out of reach.
 *  3. Where a checksum cannot prove that, COMPRESSED_NON_TCP is sent. It depends on nothing but the
 *     generation.
 *  4. A call with no usable checksum may still use differences while it keeps a pace at which 16
 *     losses take longer than any pause.
 *  5. A TCP context never changes, so NODELTA is right whatever was lost or is late.
 *  6. A CID carries no compressed header for at least RESTART_TIME before it does so for another
 *     flow, and after any such pause a context is renewed or the pause is accounted for.
 */
#pragma once

#include "codec/settings.h"
#include "wire/compressed.h"

#define LONGEST_BURST  11 /* the link sequence's other four values are left for late packets */
#define GUARD_COPIES   (LONGEST_BURST + 1)
#define SEQUENCE_SLACK 7

/* An RTP sequence number that is further behind is the sender's doing, and no late packet. */
#define LATE_SEQUENCE_LIMIT 0x100

/* With N = 0 the ID is a difference. It is taken to have held only after this many that did. */
#define REGULAR_ID_RUN 8

/*
 * Times, in ms. The compressor acts on a PAUSE and the decompressor on a DOUBT, and what lies
 * between them is the jitter that is allowed for.
 */
#define PACED_PAUSE 80
#define PACED_DOUBT 120
#define PACED_SPAN  150 /* the least that 16 packets take */
#define SHORT_PAUSE 250
#define SHORT_DOUBT 500
#define LONG_PAUSE  (MIN_WRAP - MIN_WRAP / 8)
#define LONG_DOUBT  MIN_WRAP

#define LATEST 2000U /* no path is expected to hold a packet back for longer */

/* A timestamp that steps this far, SHORT_PAUSE at 8 kHz, accounts for a short pause by itself. */
#define SLOW_STEP 2000

_Static_assert(RESTART_TIME > SHORT_DOUBT, "a restart must be a pause that is noticed");

/*
 * A generation is any number that changes, and other compressors count up from 0 or 1. Under CRTP
 * and ECRTP this one counts from 1 to 7 in the upper three bits, and has N in the lower three,
 * which tells N even if FULL_HEADERs are lost. Under IPHC it keeps to the upper half.
 */
#define GENERATION_STEP       8U
#define GENERATION_COUNTS     7
#define PROVISIONAL           7 /* in place of N: no compressed header will build on this context */
#define FIRST_IPHC_GENERATION 32
#define RECENT_GENERATIONS    4

INLINE u32 burst_in_generation(u32 generation)
{
    return generation % GENERATION_STEP;
}

INLINE bool is_provisional(u32 generation)
{
    return burst_in_generation(generation) == PROVISIONAL;
}

INLINE u32 count_in_generation(u32 generation)
{
    return generation / GENERATION_STEP % (GENERATION_COUNTS + 1);
}

INLINE bool is_within_slack(u16 sequence_error)
{
    return (u16)(sequence_error + SEQUENCE_SLACK) <= 2 * SEQUENCE_SLACK;
}

/* A TCP segment of this size may not fit the core as a FULL_HEADER. */
#define LARGE_SEGMENT 512
