/*
 * Whatever is changed at either of two speakers, and whenever, they must fall silent in the state
 * that their last two configurations call for. SOAK runs many more seeds, and SEED=N only that one.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "base/clock.h"
#include "expect.h"
#include "network.h"
#include "support/random.h"

#define QUICK_SEEDS 600
#define SOAK_SEEDS  200000

#define PW_IDS      4
#define QUIET_MS    (65 * MS_PER_SECOND) /* longer than any timer that could break the silence */
#define SETTLING_MS (150 * MS_PER_SECOND)
#define PICK(trial, ...) \
    ((const u32[]){__VA_ARGS__})[roll(trial, ARRAY_SIZE(((const u32[]){__VA_ARGS__})))]
#define REASON(name) (1U << PW_DOWN_##name)

struct trial {
    u64 seed;
    struct network *network;
    enum dialect_kind dialect;
    bool flaps;  /* otherwise nothing happens that should cost the session */
    u32 pw_ids;  /* with fewer, more changes meet in one */
    u32 changes; /* a bit for each row of `changes` that is in play */
};

/* Criterion reports even an assertion that holds, which would take most of a long run's time. */
#define REQUIRE(trial, condition, format, ...)                                         \
    do {                                                                               \
        if (!(condition))                                                              \
            cr_assert_fail("seed %llu (%s): %s: " format, (trial)->seed,               \
                           dialect_name((trial)->dialect), #condition, ##__VA_ARGS__); \
    } while (0)

static u32 roll(const struct trial *trial, u32 limit)
{
    return random_below(&trial->network->random, limit);
}

static struct ldp_pw *find_pw(struct test_lsr *lsr, u32 pw_id)
{
    for (struct ldp_pw *pw = lsr->pws; pw < lsr->pws + lsr->pw_count; pw++)
        if (pw->config.pw_id == pw_id)
            return pw;
    return NULL;
}

static void change_kind(const struct trial *trial, struct end *end UNUSED, struct ldp_pw *pw)
{
    struct pw_config *config = &pw->config;

    config->kind = roll(trial, 4) ? PICK(trial, PW_ETHERNET, PW_ETHERNET, PW_ECRTP)
                                  : PICK(trial, PW_ETHERNET_VLAN, PW_CRTP, PW_IPHC, PW_ROHC);
    config->limits = hc_default_limits(config->kind);
    config->control_word = pw_type_of(config->kind)->compresses || roll(trial, 2);
}

static void change_control_word(const struct trial *trial UNUSED, struct end *end UNUSED,
                                struct ldp_pw *pw)
{
    pw->config.control_word = pw_type_of(pw->config.kind)->compresses || !pw->config.control_word;
}

static void change_mtu(const struct trial *trial, struct end *end UNUSED, struct ldp_pw *pw)
{
    pw->config.mtu = PICK(trial, 1500, 1500, 1500, 1400);
}

static void change_limits(const struct trial *trial, struct end *end UNUSED, struct ldp_pw *pw)
{
    struct hc_limits *limits = &pw->config.limits;

    if (!pw_type_of(pw->config.kind)->compresses)
        return;
    limits->contexts = PICK(trial, 0, 1, 16, 1000);
    limits->max_header = PICK(trial, 60, 168);
    if (pw->config.kind == PW_IPHC) {
        limits->tcp_contexts = PICK(trial, 0, 16, 256);
        limits->f_max_period = PICK(trial, 0, 256);
        limits->f_max_time = PICK(trial, 0, 5);
    } else if (pw->config.kind == PW_ROHC) {
        limits->mrru = PICK(trial, 0, 1500);
        limits->profiles = PICK(trial, 0x3, 0x7);
    }
}

static void change_words(const struct trial *trial, struct end *end UNUSED, struct ldp_pw *pw)
{
    char *text = roll(trial, 2) ? pw->config.name : pw->config.description;

    text[0] = PICK(trial, '\0', 'a', 'b');
}

static void change_group(const struct trial *trial, struct end *end UNUSED, struct ldp_pw *pw)
{
    pw->config.group_id = PICK(trial, 0, 7, 7, 8);
}

static void change_sequencing(const struct trial *trial UNUSED, struct end *end UNUSED,
                              struct ldp_pw *pw)
{
    pw->config.sequencing = !pw->config.sequencing;
}

static void change_fault(const struct trial *trial, struct end *end UNUSED, struct ldp_pw *pw)
{
    pw->faults =
        pw->faults ? PICK(trial, 0, 0, 0, PW_FAULT_NOT_FORWARDING) : PW_FAULT_CORE_TRANSMIT;
}

static void flap_port(const struct trial *trial UNUSED, struct end *end, struct ldp_pw *pw)
{
    const u32 faults = pw->faults ? 0 : CIRCUIT_FAULT;

    for (size_t i = 0; i < end->lsr->pw_count; i++)
        if (end->lsr->pws[i].config.group_id == pw->config.group_id)
            end->lsr->pws[i].faults = faults;
}

static void remove_pw(const struct trial *trial, struct end *end, struct ldp_pw *pw)
{
    /* The session goes with the last. */
    if (trial->flaps || end->lsr->pw_count > 1)
        *pw = end->lsr->pws[--end->lsr->pw_count];
}

static void change_times(const struct trial *trial, struct end *end, struct ldp_pw *pw UNUSED)
{
    if (roll(trial, 3))
        end->lsr->settings.hello_hold = PICK(trial, 6, 9, 45, 45, 600);
    else
        end->lsr->settings.keepalive = PICK(trial, 6, 30, 180);
}

static void change_label_range(const struct trial *trial, struct end *end, struct ldp_pw *pw UNUSED)
{
    struct ldp_settings *settings = &end->lsr->settings;

    settings->first_label = PICK(trial, 1000, 1002, 3000);
    settings->last_label = settings->first_label + PICK(trial, PW_IDS, PW_IDS + 2, 1000) - 1;
}

static void (*const changes[])(const struct trial *, struct end *, struct ldp_pw *) = {
    change_kind,  change_control_word, change_mtu,        change_limits,
    change_words, change_group,        change_sequencing, change_fault,
    flap_port,    remove_pw,           change_times,      change_label_range,
};

static void add_pw(const struct trial *trial, struct end *end, u32 pw_id)
{
    struct pw_config *config = &lsr_add(end->lsr, pw_id, PW_ETHERNET)->config;

    config->control_word = roll(trial, 3);
    config->group_id = PICK(trial, 0, 7, 7);
}

static void reload_at_random(const struct trial *trial, struct end *end)
{
    do {
        const u32 pw_id = 1 + roll(trial, trial->pw_ids);
        struct ldp_pw *pw = find_pw(end->lsr, pw_id);
        u32 change;

        do
            change = roll(trial, ARRAY_SIZE(changes));
        while (!(trial->changes >> change & 1));
        if (pw)
            changes[change](trial, end, pw);
        else
            add_pw(trial, end, pw_id);
    } while (!roll(trial, 4));
    network_reload(trial->network, end);
}

static void flap_at_random(const struct trial *trial, struct end *end)
{
    struct network *network = trial->network;
    const u64 until = network->now + PICK(trial, 2000, 7000, 12000, 25000, 50000);

    switch (roll(trial, 6)) {
    case 0:
        network_reset(network, end);
        break;
    case 1:
        network_restart(network, end);
        break;
    case 2:
        network->cut_until = network->ends[0].stalled_until = network->ends[1].stalled_until =
            until;
        break;
    default:
        end->stalled_until = until;
        break;
    }
}

static void start(struct trial *trial)
{
    struct network *network = trial->network;
    struct dialect *foreign = &network->ends[roll(trial, 2)].dialect;

    foreign->kind = trial->dialect = roll(trial, DIALECT_COUNT);
    foreign->random = ~trial->seed;
    trial->flaps = roll(trial, 2);
    trial->pw_ids = 1 + roll(trial, PW_IDS);
    trial->changes = 1 + roll(trial, (1U << ARRAY_SIZE(changes)) - 1);
    network->max_delay_ms =
        trial->flaps ? PICK(trial, 0, 300, 1200) : PICK(trial, 0, 100, 300, 1200);
    for (struct end *end = network->ends; end < network->ends + 2; end++) {
        for (u32 pw_id = 1; pw_id <= PW_IDS; pw_id++)
            add_pw(trial, end, pw_id);
        network_reload(network, end);
    }
    network_run(network, trial->flaps ? roll(trial, 10000) : 15000);
    network->loses_hellos = true;
}

static void disturb(const struct trial *trial)
{
    for (u32 steps = 1 + roll(trial, 40); steps--;) {
        struct end *end = &trial->network->ends[roll(trial, 2)];

        if (trial->flaps && !roll(trial, 10))
            flap_at_random(trial, end);
        else
            reload_at_random(trial, end);
        if (roll(trial, 3))
            network_run(trial->network, roll(trial, PICK(trial, 1, 300, 300, 2000, 2000, 20000)));
    }
}

static void settle(const struct trial *trial)
{
    struct network *network = trial->network;
    const u64 calm_from = network->now;

    while (network->now < calm_from + SETTLING_MS / 2 + QUIET_MS ||
           network->now < network->last_signalled + QUIET_MS) {
        network_run(network, MS_PER_SECOND);
        REQUIRE(trial, network->last_signalled <= calm_from + SETTLING_MS, "they never settle");
    }
}

/* The oracle: what `show` may say of `ours`, from docs/ldp.md and the two configurations alone. */
static u32 true_reasons(const struct trial *trial, const struct ldp_pw *ours,
                        const struct ldp_pw *theirs)
{
    const bool may_withdraw =
        trial->dialect == DIALECT_NO_PW_STATUS || trial->dialect == DIALECT_SOME_PW_STATUS;
    const u32 withheld = !may_withdraw
                             ? 0
                             : (ours->faults ? REASON(NO_LOCAL_LABEL) : 0) |
                                   (theirs && theirs->faults ? REASON(NO_REMOTE_LABEL) : 0);

    if (!theirs)
        return withheld | REASON(NO_REMOTE_LABEL);
    /* A peer that withholds its mapping gives no sign of its type but the refusal of ours. */
    if (ours->config.kind != theirs->config.kind)
        return withheld | REASON(TYPE_MISMATCH) |
               (may_withdraw && theirs->faults ? REASON(REFUSED) : 0);
    if (ours->config.mtu != theirs->config.mtu)
        return withheld | REASON(MTU_MISMATCH);
    return withheld | (theirs->faults ? REASON(REMOTE_FAULT) : REASON(NONE));
}

static void check_parameters(const struct trial *trial, const struct ldp_outcome *outcome,
                             const struct ldp_pw *ours, const struct ldp_pw *theirs)
{
    const struct hc_limits *limits = &theirs->config.limits;
    const struct hc_limits none = {0};
    const bool decompresses = limits->contexts || limits->tcp_contexts;
    const u32 pw_id = outcome->pw_id;
    char status[16];

    snprintf(status, sizeof(status), "0x%08x", theirs->faults);
    REQUIRE(trial, !theirs->faults || strstr(outcome->down.detail, status), "PW ID %u", pw_id);
    REQUIRE(trial,
            outcome->control_word == (ours->config.control_word && theirs->config.control_word),
            "PW ID %u", pw_id);
    REQUIRE(trial, hc_limits_equal(&outcome->remote, decompresses ? limits : &none), "PW ID %u",
            pw_id);
    REQUIRE(trial, strcmp(outcome->description, theirs->config.description) == 0, "PW ID %u",
            pw_id);
}

static void check_pw(const struct trial *trial, struct test_lsr *near, struct test_lsr *far,
                     const struct ldp_pw *ours)
{
    const u32 pw_id = ours->config.pw_id;
    const struct ldp_pw *theirs = find_pw(far, pw_id);
    const struct ldp_outcome outcome = lsr_outcome(near, pw_id);
    const u32 reasons = far->pw_count ? true_reasons(trial, ours, theirs) : REASON(NO_LDP_PEER);
    const u32 reason = 1U << outcome.down.reason;

    REQUIRE(trial, reason & reasons, "PW ID %u at end %d is \"%s: %s\"", pw_id,
            near->peer == LDP_LOW, pw_down_text(outcome.down.reason), outcome.down.detail);
    for (const struct ldp_pw *other = near->pws; other < ours && outcome.in_label; other++)
        REQUIRE(trial, lsr_outcome(near, other->config.pw_id).in_label != outcome.in_label,
                "PW ID %u", pw_id);
    if (!theirs || !(reason & (REASON(NONE) | REASON(REMOTE_FAULT))))
        return;
    REQUIRE(trial, outcome.out_label == lsr_outcome(far, pw_id).in_label, "PW ID %u", pw_id);
    REQUIRE(trial, outcome.in_label == lsr_outcome(far, pw_id).out_label, "PW ID %u", pw_id);
    REQUIRE(trial,
            outcome.in_label >= near->settings.first_label &&
                outcome.in_label <= near->settings.last_label,
            "PW ID %u", pw_id);
    check_parameters(trial, &outcome, ours, theirs);
}

static void check_end(const struct trial *trial, struct test_lsr *near, struct test_lsr *far)
{
    const struct ldp_peer_status status = lsr_peer(near);
    const u16 ours = near->settings.hello_hold, theirs = far->settings.hello_hold;

    for (size_t i = 0; i < near->pw_count; i++)
        check_pw(trial, near, far, &near->pws[i]);
    if (!near->pw_count || !far->pw_count)
        return;
    REQUIRE(trial, status.hello_hold == (ours < theirs ? ours : theirs), "%u", status.hello_hold);
    REQUIRE(trial, status.keepalive == lsr_peer(far).keepalive, "%u", status.keepalive);
    REQUIRE(trial, trial->flaps || status.sessions == 1, "%s", status.last_error);
}

static void run_trial(u64 seed)
{
    struct trial trial = {.seed = seed, .network = network_new(seed)};
    const struct end *ends = trial.network->ends;

    start(&trial);
    disturb(&trial);
    settle(&trial);
    check_end(&trial, ends[0].lsr, ends[1].lsr);
    check_end(&trial, ends[1].lsr, ends[0].lsr);
    network_free(trial.network);
}

Test(settling, two_speakers_end_in_the_state_that_their_configurations_call_for)
{
    const char *only = getenv("SEED");
    const u64 first = only ? strtoull(only, NULL, 10) : 1;
    const u64 count = only ? 1 : getenv("SOAK") ? SOAK_SEEDS : QUICK_SEEDS;

    for (u64 seed = first; seed < first + count; seed++)
        run_trial(seed);
}

Test(settling, the_control_word_is_used_only_if_both_prefer_it)
{
    for (int preferences = 0; preferences < 4; preferences++) {
        struct network *network = network_new(0);
        struct end *ends = network->ends;

        for (int i = 0; i < 2; i++) {
            lsr_add(ends[i].lsr, 1, PW_ETHERNET)->config.control_word = preferences >> i & 1;
            network_reload(network, &ends[i]);
        }
        network_run(network, MS_PER_SECOND);
        for (int i = 0; i < 2; i++) {
            expect_up(ends[i].lsr, 1);
            cr_assert_eq(lsr_outcome(ends[i].lsr, 1).control_word, preferences == 3);
        }
        for (int i = 0; i < 2; i++) {
            ends[i].lsr->pws[0].config.control_word = true;
            network_reload(network, &ends[i]);
            network_run(network, 0);
        }
        expect_up(ends[0].lsr, 1);
        cr_assert(lsr_outcome(ends[0].lsr, 1).control_word, "once both prefer it");
        network_free(network);
    }
}
