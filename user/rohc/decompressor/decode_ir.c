/* Restoring IR and IR-DYN packets (RFC 3095 sections 5.7.7, 5.11.1 and 5.12.1; RFC 3843). */
#include <stdint.h>

#include "rohc/channel.h"
#include "rohc/headers/chain.h"

/* Returns whether another IP header follows. */
static bool read_static_ip(struct reader *body, struct rohc_flow *flow)
{
    const u32 level = flow->levels++;
    const u8 first = read8(body);
    const u8 version = first >> 4 & 7;
    const u32 words = address_words(version);

    body->failed |= version != 4 && version != 6;
    body->failed |= first & CHAIN_ENDS && flow->profile != PROFILE_IP;
    if (version == 6)
        flow->label[level] = NET32((first & 0x0f) << 16 | read16(body));
    flow->version[level] = version;
    flow->protocol[level] = read8(body);

    const u8 *const addresses = read_octets(body, 8 * words);

    if (addresses)
        memcpy(flow->addresses + flow->address_words, addresses, 8 * words);
    flow->address_words += words;
    return is_ip_protocol(flow->protocol[level]) && !(first & CHAIN_ENDS);
}

static bool ends_as_profile_requires(const struct rohc_flow *flow)
{
    const u8 transport = profile_of(flow)->transport;

    return !transport || flow->protocol[flow->levels - 1] == transport;
}

static void read_static_chain(struct reader *body, struct rohc_flow *flow)
{
    bool more = true;

    while (more && flow->levels < IP_LEVELS)
        more = read_static_ip(body, flow);
    if (more)
        give_up(body);
    body->failed |= !ends_as_profile_requires(flow);
    if (profile_of(flow)->transport)
        flow->ports = NET32(read32(body));
    if (flow->profile == PROFILE_RTP)
        flow->ssrc = NET32(read32(body));
}

/* An IR-DYN may move a context to a profile whose static chain is a prefix of the one it has. */
static bool shorten_static_chain(const struct decoder *decoder, struct rohc_flow *flow)
{
    const u8 profile = flow->profile;

    *flow = decoder->flow;
    if (profile == flow->profile)
        return true;
    if (!flow->levels ||
        (profile != PROFILE_IP && (profile != PROFILE_UDP || flow->profile != PROFILE_RTP)))
        return false;
    flow->profile = profile;
    flow->ssrc = 0;
    if (profile == PROFILE_IP)
        flow->ports = 0;
    return true;
}

static void read_rtp_part(const struct decoder *decoder, struct attempt *attempt)
{
    struct rohc_state *const state = &attempt->header.state;
    struct reader *const body = &attempt->body;
    const u8 first = read8(body);
    const u8 second = read8(body);

    body->failed |= (first & 0xc0) != RTP_VERSION_2;
    attempt->header.marker = second >> 7;
    state->payload_type = second & RTP_PAYLOAD_TYPE;
    state->sn = read16(body);
    state->ts = read32(body);
    rohc_read_list(decoder, attempt, LIST_CSRC);

    const u8 extras = first & CHAIN_RX ? read8(body) : 0;

    state->rtp_flags = (first & RTP_PADDING) | (extras & CHAIN_X ? RTP_EXTENSION : 0);
    if (first & CHAIN_RX)
        attempt->mode = extras >> CHAIN_MODE_SHIFT & 3;
    if (extras & CHAIN_STRIDE)
        state->ts_stride = read_sdvl_value(body);
    if (extras & CHAIN_TIME_STRIDE)
        state->time_stride = read_sdvl_value(body);
}

/*
 * A compressor that meant to empty the list would say so with a gen_id, as it did when it filled
 * it. A widespread one leaves a bare 0 in an IR-DYN for "unchanged", against section 5.7.7.3.
 */
static bool keeps_list(const struct decoder *decoder, struct attempt *attempt, u32 level)
{
    struct reader *const body = &attempt->body;

    if (!(decoder->listed >> level & 1) || !decoder->lists[level]->received.has_generation ||
        decoder->mode == ROHC_MODE_R || !unread(body) || *body->at)
        return false;
    body->at++;
    attempt->header.listed |= 1 << level;
    return true;
}

/* SID belongs to the IP profile alone, but compressors in the field set it in the others too. */
static void read_dynamic_chain(const struct decoder *decoder, const struct rohc_flow *flow,
                               bool whole, struct attempt *attempt)
{
    const struct rohc_profile *const profile = profile_of(flow);
    struct rohc_header *const header = &attempt->header;
    struct reader *const body = &attempt->body;

    for (u32 level = 0; level < flow->levels; level++) {
        struct ip_state *const ip = &header->state.ip[level];

        ip->tos = read8(body);
        ip->ttl = read8(body);
        if (flow->version[level] == 4) {
            ip->id = read16(body);
            ip->flags = FLAG_IPV4 | (read8(body) & (FLAG_DF | ID_FLAGS));
        }
        if (whole || !keeps_list(decoder, attempt, level))
            rohc_read_list(decoder, attempt, level);
    }
    header->checksum = profile->transport == PROTOCOL_UDP ? read16(body) : 0;
    header->state.has_checksum = header->checksum != 0;
    if (flow->profile == PROFILE_RTP)
        read_rtp_part(decoder, attempt);
    else
        header->state.sn = profile->generated_sn ? read16(body) : read32(body);
}

/* RFC 4815 section 6.3: what an IR does not carry stays as it was, if the profile does. */
static struct rohc_state state_before(const struct decoder *decoder, const struct rohc_flow *flow,
                                      bool whole)
{
    const struct rohc_state *const old = decoder->history;
    const bool kept = decoder->mode && decoder->flow.profile == flow->profile;
    struct rohc_state state = {
        .ts_stride = kept ? old->ts_stride : flow->profile == PROFILE_RTP,
        .time_stride = kept ? old->time_stride : 0,
    };

    for (u32 level = 0; level < flow->levels; level++)
        state.ip[level].protocol = whole ? flow->protocol[level] : old->ip[level].protocol;
    return state;
}

/* Gives the context to `flow`, if that is not the flow that it has. */
static void adopt_flow(struct decoder *decoder, const struct rohc_flow *flow,
                       const struct rohc_state *state, struct arrival *arrival)
{
    if (decoder->mode && same_flow(&decoder->flow, flow))
        return;
    /* RFC 4815 section 7.2: the mode lasts for as long as the profile does. */
    if (!decoder->mode || decoder->flow.profile != flow->profile) {
        decoder->mode_pending = decoder->mode == ROHC_MODE_R;
        decoder->mode = ROHC_MODE_U;
    }
    decoder->flow = *flow;
    decoder->history[0] = *state;
    decoder->history_size = 0;
    decoder->listed = 0;
    decoder->pace = (struct pace){arrival->now_ns, 0};
    decoder->young_until_ns = ticks_after(arrival->now_ns, LATE_TIME_MAX);
    decoder->checksum_held = false;
    decoder->mode_declined = false;
    decoder->has_told = decoder->counts_on_told = false;
    decoder->requests = 0;
    decoder->state = STATIC_CONTEXT;
    arrival->gap = 0;
}

bool rohc_keep_lists(struct decoder *decoder, const struct attempt *attempt, bool reliable)
{
    if (!rohc_lists_provide(decoder->lists, attempt->lists_read & attempt->header.listed))
        return false;
    for (u32 kind = 0; kind < LIST_KINDS; kind++) {
        struct list_store *const store = decoder->lists[kind];
        const struct list_update *const update = &attempt->updates[kind];

        if (!store || !(attempt->lists_read >> kind & 1))
            continue;

        const bool lasting = list_lasts(attempt, kind, reliable);

        /* Earlier references went with another list. */
        if (lasting && !rohc_list_is_current(store, &update->list))
            decoder->history_size = 0;
        rohc_list_accept(store, kind, update, lasting);
        if (lasting)
            decoder->listed = (decoder->listed & ~(1 << kind)) | (update->list.count != 0) << kind;
    }
    return true;
}

void rohc_note_lasting_crc(const struct arrival *arrival, struct rohc_state *state)
{
    const struct rohc_flow *const flow = &arrival->decoder->flow;
    struct attempt lasting;
    u8 octets[ROHC_HEADER_MAX];

    attempt_start(&lasting, arrival, state, NULL);
    if (rohc_build(flow, &lasting.header, 0, octets))
        rohc_note_static_crc(flow, &lasting.header, octets);
    *state = lasting.header.state;
}

/* RFC 4815 section 6.3: the dynamic part stays, provided that it is of the same headers. */
static void accept_static_chain(struct arrival *arrival, const struct rohc_flow *flow,
                                const struct rohc_state *state)
{
    struct decoder *const decoder = arrival->decoder;

    if (!decoder->history_size ||
        memcmp(&decoder->flow, flow, offsetof(struct rohc_flow, ports)) != 0) {
        adopt_flow(decoder, flow, state, arrival);
    } else if (!same_flow(&decoder->flow, flow)) {
        decoder->flow = *flow;
        decoder->history_size = 1;
        decoder->has_told = false;
        rohc_note_lasting_crc(arrival, decoder->history);
    }
    decoder->marked = false;
    if (decoder->state == NO_CONTEXT)
        decoder->state = STATIC_CONTEXT;
}

/* How far the IR lies behind the reference, if both are of one flow; otherwise, far too far. */
static s32 ir_lateness(const struct decoder *decoder, const struct rohc_flow *flow, u32 sn)
{
    const s32 behind = sn_distance(profile_of(flow), decoder->history[0].sn, sn);

    if (!decoder->history_size || !same_flow(&decoder->flow, flow))
        return INT32_MAX;
    /* A generated SN never leaps, but starts anywhere when its compressor does. */
    return profile_of(flow)->generated_sn && behind < -4 * LATE_SN_MAX ? INT32_MAX : behind;
}

/*
 * When a CID changes hands, late packets of the flow that had it may still come, and this IR may be
 * one of them. A live compressor sends IRs until it has an ACK, so to withhold that loses nothing.
 */
static void note_contest(const struct rohc *rohc, const struct arrival *arrival, s32 lateness)
{
    struct decoder *const decoder = arrival->decoder;

    if (lateness > LATE_SN_MAX && rohc->live && keeps_to_reach(decoder) &&
        (arrival->gap < CONTESTED_GAP || marks_say(arrival->marks, MARK_HANDOVER)))
        decoder->contested_until_ns = ticks_after(arrival->now_ns, LATE_TIME_MAX);
    if (arrival->first != ROHC_IR_DYN)
        decoder->marked = arrival->marks;
    decoder->contested = decoder->marked && arrival->now_ns < decoder->contested_until_ns;
}

static enum reason accept(struct rohc *rohc, struct arrival *arrival, const struct rohc_flow *flow,
                          struct attempt *attempt, struct rohc_packet *ip)
{
    struct decoder *const decoder = arrival->decoder;
    struct rohc_header *const header = &attempt->header;

    if (!rohc_build(flow, header, unread(&attempt->body), rohc->restored))
        return REASON_MALFORMED;
    rohc_note_static_crc(flow, header, rohc->restored);
    attempt_check_checksum(attempt, flow, rohc->restored);
    /* An IR-DYN's CRC does not cover the static chain, which may be that of an earlier flow. */
    if (arrival->first == ROHC_IR_DYN && arrival->gap >= REUSE_GAP &&
        checksum_objects(decoder, attempt)) {
        decoder->state = NO_CONTEXT;
        rohc_ask_for_repair(rohc, arrival);
        return REASON_BAD_CHECKSUM;
    }

    const s32 lateness = ir_lateness(decoder, flow, header->state.sn);

    /* Were a late IR to become the reference, the next packet might be out of its reach. */
    if (lateness >= 0 && lateness <= LATE_SN_MAX && keeps_to_reach(decoder) &&
        (arrival->marks || arrival->first == ROHC_IR_DYN) && decoder->state == FULL_CONTEXT &&
        arrival->gap < STALE_GAP) {
        *ip = attempt_packet(arrival, attempt, rohc->restored);
        return REASON_NONE;
    }
    note_contest(rohc, arrival, lateness);
    if (arrival->first != ROHC_IR_DYN)
        rohc->peer_marks = arrival->marks;
    rohc->peer_sends_sid |=
        !decoder->marked && flow->profile != PROFILE_IP && header->state.ip[0].flags & FLAG_SID;
    adopt_flow(decoder, flow, &header->state, arrival);
    if (arrival->first != ROHC_IR_DYN)
        arrival->gap = pace_gap_at_ir(&decoder->pace, arrival->gap);

    const bool opens_flow = !decoder->history_size;

    if (!rohc_keep_lists(decoder, attempt, false))
        return REASON_OVERLOAD;
    rohc_keep_sequences(decoder, attempt);
    history_add(decoder, &header->state, rohc->options.reorder_depth);
    decoder->state = FULL_CONTEXT;
    decoder->failures = 0;
    decoder->probation = 0;
    decoder->refusals = 0;
    decoder->at_first = marks_say(arrival->marks, MARK_FIRST);
    attempt_deliver(arrival, attempt, rohc->restored, ip);
    ip->opens_flow = opens_flow;
    rohc_acknowledge(rohc, arrival, attempt, true);
    /* Section 5.7.7 delivers none without a payload, but compressors do send real packets so. */
    return REASON_NONE;
}

/* Told that we will not take a flow, its compressor sends it by the ordinary path instead. */
static enum reason unreadable(struct rohc *rohc, const struct arrival *arrival,
                              const struct reader *body)
{
    if (body->beyond_us)
        rohc_reject(rohc, arrival);
    return REASON_MALFORMED;
}

enum reason rohc_decode_ir(struct rohc *rohc, struct arrival *arrival, struct rohc_packet *ip)
{
    struct decoder *const decoder = arrival->decoder;
    const bool whole = arrival->first != ROHC_IR_DYN;
    const bool dynamic = !whole || arrival->first & IR_HAS_DYNAMIC;
    struct rohc_flow flow = {.profile = read8(&arrival->body)};
    const u32 crc_at = arrival->body.at - arrival->start;
    const u8 crc = read8(&arrival->body);
    struct attempt attempt;

    /* It may be a late one of the flow that had the CID before, and nothing in it would tell. */
    if (!whole && keeps_to_reach(decoder) && arrival->now_ns < decoder->young_until_ns)
        return REASON_LATE;
    if (whole)
        read_static_chain(&arrival->body, &flow);
    else
        arrival->body.failed |= !shorten_static_chain(decoder, &flow);
    if (arrival->body.failed)
        return unreadable(rohc, arrival, &arrival->body);

    const struct rohc_state state = state_before(decoder, &flow, whole);

    attempt_start(&attempt, arrival, &state, rohc->updates);
    attempt.format = NULL;
    attempt.header.listed = 0;
    if (dynamic)
        read_dynamic_chain(decoder, &flow, whole, &attempt);
    if (attempt.body.failed)
        return unreadable(rohc, arrival, &attempt.body);
    if (crc != rohc_crc8_around(arrival->start, attempt.body.at - arrival->start, crc_at))
        return REASON_BAD_CHECKSUM;
    if (dynamic)
        return accept(rohc, arrival, &flow, &attempt, ip);
    accept_static_chain(arrival, &flow, &state);
    return REASON_CONTEXT_ONLY;
}
