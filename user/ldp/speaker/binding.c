#include "ldp/speaker/binding.h"

#include <stdlib.h>
#include <string.h>

#include "ldp/messages/compression.h"

#define FIRST_CAPACITY 8

/* The index of the first row that is not below `pw_id`. */
static size_t position(const struct binding_table *table, u32 pw_id)
{
    size_t low = 0, high = table->count;

    while (low < high) {
        const size_t middle = (low + high) / 2;

        if (table->rows[middle]->pw_id < pw_id)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

struct binding *binding_find(const struct binding_table *table, u32 pw_id)
{
    const size_t at = position(table, pw_id);

    return at < table->count && table->rows[at]->pw_id == pw_id ? table->rows[at] : NULL;
}

static bool make_room(struct binding_table *table)
{
    if (table->count < table->capacity)
        return true;

    const size_t capacity = table->capacity ? 2 * table->capacity : FIRST_CAPACITY;
    struct binding **rows = reallocarray(table->rows, capacity, sizeof(struct binding *));

    if (!rows)
        return false;
    table->rows = rows;
    table->capacity = capacity;
    return true;
}

struct binding *binding_get(struct binding_table *table, u32 pw_id)
{
    struct binding *binding = binding_find(table, pw_id);

    if (binding || !make_room(table))
        return binding;
    binding = calloc(1, sizeof(*binding));
    if (!binding)
        return NULL;

    const size_t at = position(table, pw_id);

    binding->pw_id = pw_id;
    memmove(&table->rows[at + 1], &table->rows[at],
            (table->count++ - at) * sizeof(struct binding *));
    table->rows[at] = binding;
    return binding;
}

static bool is_needed(const struct binding *binding, u64 now)
{
    const struct signalled *session = &binding->session;

    return binding->configured || session->remote.present || session->remote.released ||
           session->remote.release_due || now < session->withdrawals.crossing_until;
}

void binding_table_sweep(struct binding_table *table, u64 now)
{
    size_t kept = 0;

    for (size_t i = 0; i < table->count; i++) {
        struct binding *binding = table->rows[i];

        if (is_needed(binding, now))
            table->rows[kept++] = binding;
        else
            free(binding);
    }
    table->count = kept;
}

void binding_table_destroy(struct binding_table *table)
{
    FOR_EACH_BINDING(binding, table)
        free(binding);
    free(table->rows);
}

struct ldp_pw_fec binding_fec(const struct binding *binding)
{
    const struct pw_config *config = &binding->pw.config;
    const struct pw_type *type = pw_type_of(config->kind);
    struct ldp_pw_fec fec = {
        .control_word = binding->control_word,
        .type = config->kind,
        .group = config->group_id,
        .id = config->pw_id,
        .mtu = type && type->has_no_mtu ? 0 : config->mtu,
    };

    memcpy(fec.description, config->description, LDP_MAX_DESCRIPTION);
    ldp_advertise_limits(&config->limits, &fec);
    if (type && type->advertise)
        type->advertise(config, &fec);
    fec.takes_bundles = binding->pw.offers & OFFER_BUNDLES;
    if (binding->control_word && binding->pw.offers & OFFER_PING) {
        fec.channel_types = VCCV_BY_CONTROL_WORD;
        fec.verification_types =
            VCCV_LSP_PING | (binding->pw.offers & OFFER_BFD ? VCCV_BARE_BFD : 0);
    }
    return fec;
}

u8 binding_peer_offers(const struct binding *binding)
{
    const struct ldp_pw_fec *fec = &binding->session.remote.fec;
    const u8 types = fec->control_word && fec->channel_types & VCCV_BY_CONTROL_WORD
                         ? fec->verification_types
                         : 0;

    return (types & VCCV_LSP_PING ? OFFER_PING : 0) | (types & VCCV_BARE_BFD ? OFFER_BFD : 0) |
           (fec->takes_bundles ? OFFER_BUNDLES : 0);
}

static enum ldp_status judge_fec(const struct binding *binding, const struct ldp_pw_fec *fec,
                                 struct pw_down *why)
{
    const struct pw_type *ours = pw_type_of(binding->pw.config.kind);
    const struct pw_type *theirs = pw_type_of(fec->type);
    const char *fault = ldp_compression_fault(fec);

    if (theirs != ours) {
        *why = theirs ? pw_down_because(PW_DOWN_TYPE_MISMATCH, "local %s, remote %s", ours->name,
                                        theirs->name)
                      : pw_down_because(PW_DOWN_TYPE_MISMATCH, "local %s, remote 0x%04x",
                                        ours->name, fec->type);
        return LDP_MISCONFIGURATION;
    }
    if (ours->needs_control_word && !fec->control_word) {
        *why = pw_down_because(PW_DOWN_CONTROL_WORD_MISMATCH, "local C = 1, remote C = 0");
        return LDP_ILLEGAL_C_BIT;
    }
    if (fault) {
        *why = pw_down_because(PW_DOWN_PARAMETER_MISMATCH, "in the peer's %s mapping %s",
                               ours->name, fault);
        return LDP_MISCONFIGURATION;
    }
    return LDP_SUCCESS;
}

enum ldp_status binding_judge(const struct binding *binding, const struct remote_mapping *mapping,
                              struct pw_down *why)
{
    const enum ldp_status status =
        binding->configured ? judge_fec(binding, &mapping->fec, why) : LDP_SUCCESS;

    if (status != LDP_SUCCESS || mapping->label >= LABEL_MIN)
        return status;
    *why = pw_down_because(PW_DOWN_NO_REMOTE_LABEL, "the peer gave the reserved label %u",
                           mapping->label);
    return LDP_MISCONFIGURATION;
}

static struct pw_down parameters_down(const struct pw_config *config, const struct ldp_pw_fec *fec)
{
    const struct pw_type *type = pw_type_of(config->kind);

    if (!fec->mtu && type->needs_mtu)
        return pw_down_because(PW_DOWN_MTU_MISMATCH, "local %u, remote none", config->mtu);
    if (fec->mtu && fec->mtu != config->mtu && !type->has_no_mtu)
        return pw_down_because(PW_DOWN_MTU_MISMATCH, "local %u, remote %u", config->mtu, fec->mtu);
    return type->compare ? type->compare(config, fec) : (struct pw_down){0};
}

/* Why the peer does not hold our label. */
static struct pw_down unadvertised_down(const struct binding *binding)
{
    const struct local_mapping *local = &binding->session.local;

    if (local->released)
        return pw_down_because(PW_DOWN_REFUSED, "our label was released: %s",
                               local->release_status ? ldp_status_name(local->release_status)
                                                     : "no reason given");
    if (local->renegotiation)
        return pw_down_because(PW_DOWN_CONTROL_WORD_MISMATCH, "renegotiating");
    if (binding->pw.faults)
        return pw_down_because(PW_DOWN_NO_LOCAL_LABEL, "withdrawn for a local fault");
    return pw_down_because(PW_DOWN_NO_LOCAL_LABEL,
                           "every label of label-range is in use or resting");
}

struct pw_down binding_down(const struct binding *binding)
{
    const struct signalled *session = &binding->session;
    const struct remote_mapping *remote = &session->remote;
    const struct pw_down mismatch =
        remote->present ? parameters_down(&binding->pw.config, &remote->fec) : session->refusal;

    if (mismatch.reason)
        return mismatch;
    if (!session->local.advertised)
        return unadvertised_down(binding);
    if (!remote->present)
        return pw_down_because(PW_DOWN_NO_REMOTE_LABEL, "the peer has no mapping for PW ID %u",
                               binding->pw_id);
    if (remote->fec.control_word != binding->control_word)
        return pw_down_because(PW_DOWN_CONTROL_WORD_MISMATCH, "local C = %d, remote C = %d",
                               binding->control_word, remote->fec.control_word);
    if (remote->faults)
        return pw_down_because(PW_DOWN_REMOTE_FAULT, "%s, status 0x%08x",
                               pw_fault_name(remote->faults), remote->faults);
    return (struct pw_down){0};
}
