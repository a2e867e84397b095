/* What BFD says of each pseudowire. */
#include "base/clock.h"
#include "oam/bfd.h"
#include "status/snapshot.h"

void read_verification(const struct status *status, struct pw_status *pw)
{
    const struct pseudowire *entry = maps_pseudowire(status->maps, pw->record.slot);
    struct pw_down *down = &pw->record.down;

    pw->bfd = entry->liveness.session;
    pw->verified = entry->needs_bfd && is_verified(entry, status->now_ms);
    if (!pw->verified && pw->bfd.state == BFD_UP) /* its engine is away, or about to notice */
        pw->bfd = (struct bfd_session){pw->bfd.discriminator, .state = BFD_DOWN,
                                       .failures = pw->bfd.failures};
    if (down->reason || is_verified(entry, status->now_ms))
        return;
    if (!has_agent(status))
        *down = pw_down_because(PW_DOWN_NO_AGENT, "BFD cannot come up without it");
    else if (!pw_has_agreed(&pw->record.pw, OFFER_BFD))
        *down = pw_down_because(PW_DOWN_BFD_DOWN, "the peer does not signal it, and bfd = yes");
    else
        *down = pw_down_because(PW_DOWN_BFD_DOWN, "%s", bfd_why_down(&pw->bfd));
}

static const char *why_no_bfd(const struct pw *pw)
{
    if (pw->config.bfd == BFD_NEVER)
        return "bfd = no";
    if (pw_type_of(pw->config.kind)->has_own_lsp)
        return "an LSP of its own has no channel for BFD";
    if (!pw->control_word)
        return "BFD needs the control word";
    return pw_is_signalled(&pw->config) ? "the peer does not signal BFD"
                                        : "static labels need bfd = yes at both ends";
}

static enum bfd_state state_of(const struct pw_status *pw)
{
    return pw->bfd.discriminator ? pw->bfd.state : BFD_DOWN;
}

void print_verification(const struct pw_status *pw, FILE *out)
{
    if (!pw_needs_bfd(&pw->record.pw)) {
        if (!pw->record.down.reason)
            fprintf(out, "  bfd: none, so unverified (%s)\n", why_no_bfd(&pw->record.pw));
        return;
    }
    if (pw->verified)
        fprintf(out, "  bfd: up, every %u ms, and down after %llu ms of silence",
                bfd_sending_ms(&pw->bfd), bfd_detection_ms(&pw->bfd));
    else
        fprintf(out, "  bfd: %s", bfd_state_name(state_of(pw)));
    fprintf(out, "; %llu failure%s\n", pw->bfd.failures, plural(pw->bfd.failures));
}

json_t *bfd_json(const struct pw_status *pw)
{
    const struct bfd_session *bfd = &pw->bfd;

    if (!pw_needs_bfd(&pw->record.pw))
        return json_null();
    /* clang-format off */
    return json_pack("{ss ss? si sI si sI}",
        "state", bfd_state_name(state_of(pw)),
        "remote_state", bfd->remote_discriminator ? bfd_state_name(bfd->remote_state) : NULL,
        "interval_ms", (int)bfd_sending_ms(bfd),
        "detection_ms", (json_int_t)bfd_detection_ms(bfd),
        "hold_ms", (int)bfd->hold_ms,
        "failures", (json_int_t)bfd->failures);
    /* clang-format on */
}

static void print_samples(const struct status *status, const char *name, bool failures, FILE *out)
{
    for (const struct pw_status *pw = status->pws; pw < status->pws + status->count; pw++)
        if (pw_needs_bfd(&pw->record.pw))
            fprintf(out, "%s{pseudowire=\"%s\"} %llu\n", name, pw->record.pw.config.name,
                    failures ? pw->bfd.failures : pw->verified);
}

void print_bfd_metrics(const struct status *status, FILE *out)
{
    metrics_print_family(out, "hcpw_bfd_up", "gauge",
                         "1 while BFD verifies the path; absent for a pseudowire without BFD.");
    print_samples(status, "hcpw_bfd_up", false, out);
    metrics_print_family(out, "hcpw_bfd_failures_total", "counter",
                         "Times that either end has ceased to hear the other.");
    print_samples(status, "hcpw_bfd_failures_total", true, out);
}
