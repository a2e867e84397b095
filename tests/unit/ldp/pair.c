/* Two speakers, back to back: whatever is changed at either end, and whenever, they must agree. */
#include "expect.h"
#include "support/random.h"

#define PWS 3

/* Carries up to `count` PDUs one way. Returns whether there was any. */
static bool carry(struct test_lsr *from, struct test_lsr *to, u32 count)
{
    const struct ldp_pdu *pdu;
    bool any = false;

    while ((pdu = pdu_queue_take(&from->hellos)))
        ldp_receive_hello(to->speaker, to->peer, pdu->data, pdu->size, to->now);
    if (from->dialled && ldp_accept(to->speaker, to->peer, to->now))
        ldp_connected(from->speaker, from->peer, from->now);
    from->dialled = 0;
    for (; count-- && (pdu = pdu_queue_take(&from->sent)); any = true)
        ldp_receive(to->speaker, to->peer, pdu->data, pdu->size, to->now);
    return any;
}

static void settle(struct test_lsr *ends[2], u32 seconds)
{
    while (seconds--) {
        for (int round = 0; carry(ends[0], ends[1], 100) + carry(ends[1], ends[0], 100); round++)
            cr_assert_lt(round, 20, "the two never stop talking");
        lsr_wait(ends[0], 1000);
        lsr_wait(ends[1], 1000);
    }
}

static void change_something(struct test_lsr *lsr, u64 *random)
{
    static const enum pw_kind kinds[] = {PW_ETHERNET, PW_ECRTP};
    struct ldp_pw *pw = &lsr->pws[random_below(random, PWS)];
    struct pw_config *config = &pw->config;

    switch (random_below(random, 6)) {
    case 0:
        config->kind = kinds[random_below(random, ARRAY_SIZE(kinds))];
        config->limits = hc_default_limits(config->kind);
        config->control_word = true;
        break;
    case 1:
        config->control_word = config->kind != PW_ETHERNET || !config->control_word;
        break;
    case 2:
        config->mtu = random_below(random, 4) ? 1500 : 1400;
        break;
    case 3:
        pw->faults = random_below(random, 4) ? 0 : PW_FAULT_CORE_TRANSMIT;
        break;
    case 4:
        config->sequencing = !config->sequencing;
        break;
    default:
        lsr->pw_count = lsr->pw_count == PWS ? PWS - 1 : PWS;
        break;
    }
    lsr_configure(lsr);
}

static void expect_agreement(const struct test_lsr *near, const struct test_lsr *far, size_t index,
                             u64 seed)
{
    const struct ldp_pw *ours = &near->pws[index], *theirs = &far->pws[index];
    const struct ldp_outcome outcome = lsr_outcome(near, ours->config.pw_id);
    const bool should_be_up = index < far->pw_count && ours->config.kind == theirs->config.kind &&
                              ours->config.mtu == theirs->config.mtu && !theirs->faults;

    cr_assert_eq(!outcome.down.reason, should_be_up, "seed %llu, pseudowire %zu: %s %s", seed,
                 index, pw_down_text(outcome.down.reason), outcome.down.detail);
    if (!should_be_up)
        return;

    const struct ldp_outcome opposite = lsr_outcome(far, theirs->config.pw_id);

    cr_assert_eq(outcome.out_label, opposite.in_label, "seed %llu", seed);
    cr_assert_eq(outcome.control_word, opposite.control_word, "seed %llu", seed);
    cr_assert_leq(outcome.control_word, ours->config.control_word, "seed %llu", seed);
}

static void open_pair(struct test_lsr *ends[2], bool low_prefers, bool high_prefers)
{
    for (int end = 0; end < 2; end++) {
        ends[end] = lsr_new(end ? LDP_HIGH : LDP_LOW);
        for (u32 id = 1; id <= PWS; id++)
            lsr_add(ends[end], id, PW_ETHERNET)->config.control_word =
                end ? high_prefers : low_prefers;
        lsr_configure(ends[end]);
    }
    settle(ends, 3);
}

Test(pair, the_control_word_is_used_only_if_both_prefer_it)
{
    for (int preferences = 0; preferences < 4; preferences++) {
        struct test_lsr *ends[2];

        open_pair(ends, preferences & 1, preferences & 2);
        for (int end = 0; end < 2; end++) {
            expect_up(ends[end], 1);
            cr_assert_eq(lsr_outcome(ends[end], 1).control_word, preferences == 3);
        }
        for (int end = 0; end < 2; end++) {
            ends[end]->pws[0].config.control_word = true;
            lsr_configure(ends[end]);
            settle(ends, 1);
        }
        expect_up(ends[0], 1);
        cr_assert(lsr_outcome(ends[0], 1).control_word, "once both prefer it");
        lsr_free(ends[0]);
        lsr_free(ends[1]);
    }
}

Test(pair, changes_that_cross_on_the_wire_end_in_agreement)
{
    for (u64 seed = 1; seed <= 500; seed++) {
        struct test_lsr *ends[2];
        u64 random = seed;

        open_pair(ends, true, true);
        for (int step = 0; step < 20; step++) {
            const u32 end = random_below(&random, 2);

            change_something(ends[end], &random);
            carry(ends[end], ends[!end], random_below(&random, 4));
            carry(ends[!end], ends[end], random_below(&random, 4));
        }
        settle(ends, 13);
        for (int end = 0; end < 2; end++)
            for (size_t i = 0; i < ends[end]->pw_count; i++)
                expect_agreement(ends[end], ends[!end], i, seed);
        cr_assert_eq(lsr_peer(ends[0]).sessions, 1);
        lsr_free(ends[0]);
        lsr_free(ends[1]);
    }
}
