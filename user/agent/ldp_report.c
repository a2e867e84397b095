#include "agent/ldp_report.h"

#include <stdlib.h>
#include <string.h>

#include "base/text.h"

static int compare_outcomes(const void *left, const void *right)
{
    const struct ldp_outcome *a = left, *b = right;

    if (a->peer != b->peer)
        return a->peer < b->peer ? -1 : 1;
    return (a->pw_id > b->pw_id) - (a->pw_id < b->pw_id);
}

static void make_printable(char text[PW_DETAIL_SIZE])
{
    char escaped[PW_DETAIL_SIZE] = "";

    text_escape(escaped, sizeof(escaped), text, strnlen(text, PW_DETAIL_SIZE));
    memcpy(text, escaped, sizeof(escaped));
}

static bool is_label(u32 label)
{
    return label == NO_LABEL || (label >= LABEL_MIN && label <= LABEL_MAX);
}

static bool is_sound(const struct ldp_outcome *outcome)
{
    const struct pw_type *type = pw_type_of(outcome->kind);

    return type && is_label(outcome->in_label) && is_label(outcome->out_label) &&
           (unsigned)outcome->down.reason < PW_DOWN_COUNT &&
           outcome->remote.contexts <= type->max_contexts &&
           outcome->remote.tcp_contexts <= type->max_tcp_contexts;
}

static void *copy_array(const void *data, size_t size, size_t item_size)
{
    void *copy = size % item_size ? NULL : malloc(size + 1);

    return copy ? memcpy(copy, data, size) : NULL;
}

bool ldp_report_set_outcomes(struct ldp_report *report, const void *data, size_t size)
{
    struct ldp_outcome *outcomes = copy_array(data, size, sizeof(*outcomes));
    const size_t count = size / sizeof(*outcomes);

    if (!outcomes)
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!is_sound(&outcomes[i])) {
            free(outcomes);
            return false;
        }
        make_printable(outcomes[i].down.detail);
        make_printable(outcomes[i].description);
    }
    free(report->outcomes);
    report->outcomes = outcomes;
    report->outcome_count = count;
    return true;
}

bool ldp_report_set_peers(struct ldp_report *report, const void *data, size_t size)
{
    struct ldp_peer_status *peers = copy_array(data, size, sizeof(*peers));
    const size_t count = size / sizeof(*peers);

    if (!peers)
        return false;
    for (size_t i = 0; i < count; i++) {
        if ((unsigned)peers[i].state >= LDP_STATE_COUNT) {
            free(peers);
            return false;
        }
        make_printable(peers[i].last_error);
    }
    free(report->peers);
    report->peers = peers;
    report->peer_count = count;
    return true;
}

void ldp_report_clear(struct ldp_report *report)
{
    free(report->outcomes);
    free(report->peers);
    *report = (struct ldp_report){0};
}

const struct ldp_outcome *ldp_report_outcome(const struct ldp_report *report,
                                             const struct pw_config *pw)
{
    const struct ldp_outcome key = {.peer = ldp_address_of(&pw->peer), .pw_id = pw->pw_id};

    if (!report->outcome_count)
        return NULL;

    const struct ldp_outcome *outcome =
        bsearch(&key, report->outcomes, report->outcome_count, sizeof(key), compare_outcomes);

    return outcome && outcome->kind == pw->kind ? outcome : NULL;
}
