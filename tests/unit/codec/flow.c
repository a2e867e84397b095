#include "flow.h"

#include "words.h"

static const struct {
    const char *name;
    u32 first;
    bool lasts;
} fields[] = {
#define X(identifier, name, first, lasts) {name, first, lasts},
    FLOW_FIELDS(X)
#undef X
};

static const char *const header_names[] = {
#define X(identifier, name, protocol) name,
    FLOW_HEADERS(X)
#undef X
};

static u32 value_of(const char *text)
{
    static const char *const checksums[] = {[CHECKSUM_VALID] = "valid",
                                            [CHECKSUM_ZERO] = "zero",
                                            [CHECKSUM_WRONG] = "wrong",
                                            [CHECKSUM_UNFINISHED] = "unfinished"};

    for (u32 kind = 0; kind < ARRAY_SIZE(checksums); kind++)
        if (strcmp(text, checksums[kind]) == 0)
            return kind;
    return number_of(text);
}

/* `change` is what follows the field's name. */
static u32 changed(u32 before, const char *change)
{
    switch (*change) {
    case '+':
        return before + number_of(change + 1);
    case '-':
        return before - number_of(change + 1);
    case '=':
        return value_of(change + 1);
    default:
        return 1;
    }
}

static const char *change_to(const struct word *word, const char *name)
{
    const char *change = after_prefix(word, name);

    return change && strchr("=+-", *change) ? change : NULL;
}

static bool set_octets(struct few_octets *octets, const char *hex, struct error *error)
{
    const struct packet parsed = hex_packet(hex);

    if (parsed.size > sizeof(octets->bytes))
        return fail(error, "too many octets: %s", hex);
    octets->size = parsed.size;
    memcpy(octets->bytes, parsed.bytes, parsed.size);
    return true;
}

static bool apply_change(struct flow *flow, const u32 *before, const struct word *word,
                         struct error *error)
{
    for (enum flow_field field = 0; field < FLOW_FIELD_COUNT; field++) {
        const char *change = change_to(word, fields[field].name);

        if (change) {
            flow->fields[field] = changed(before[field], change);
            return true;
        }
    }
    if (after_prefix(word, "options="))
        return set_octets(&flow->tcp_options, after_prefix(word, "options="), error);
    if (after_prefix(word, "data="))
        return set_octets(&flow->first_data, after_prefix(word, "data="), error);
    if (after_prefix(word, "from="))
        flow->source = ip_address(after_prefix(word, "from="));
    else if (after_prefix(word, "to="))
        flow->destination = ip_address(after_prefix(word, "to="));
    else if (!change_to(word, "flow"))
        return fail(error, "no such field: %s", word->text);
    return true;
}

static bool apply_changes(struct flow *flow, const u32 *before, const char *changes,
                          struct error *error)
{
    for (struct word word; take_word(&changes, &word);)
        if (!apply_change(flow, before, &word, error))
            return false;
    return true;
}

static bool add_header(struct flow *flow, const struct word *word, struct error *error)
{
    for (enum header header = 0; header < HEADER_COUNT; header++) {
        if (is_word(word, header_names[header]) && flow->header_count < MAX_HEADERS) {
            flow->headers[flow->header_count++] = header;
            return true;
        }
    }
    return fail(error, "no such header, or too many: %s", word->text);
}

bool flows_define(struct flows *flows, const char *headers, const char *changes,
                  struct error *error)
{
    struct flow *model = &flows->model;

    *model = (struct flow){0};
    for (enum flow_field field = 0; field < FLOW_FIELD_COUNT; field++)
        model->fields[field] = fields[field].first;
    for (struct word word; take_word(&headers, &word);)
        if (!add_header(model, &word, error))
            return false;
    return apply_changes(model, model->fields, changes, error);
}

static void take_usual_steps(struct flow *flow)
{
    u32 *value = flow->fields;

    value[F_ID] += value[F_ID_STEP];
    value[F_OUTER_ID]++;
    value[F_SEQUENCE] += flow->headers[flow->header_count - 1] == H_TCP ? value[F_SIZE] : 1;
    value[F_TIMESTAMP] += value[F_TIMESTAMP_STEP];
    for (enum flow_field field = 0; field < FLOW_FIELD_COUNT; field++)
        if (!fields[field].lasts)
            value[field] = fields[field].first;
}

static bool choose_flow(struct flows *flows, const char *changes, struct error *error)
{
    for (struct word word; take_word(&changes, &word);)
        if (change_to(&word, "flow"))
            flows->current = changed(flows->current, change_to(&word, "flow"));
    return (flows->current < MAX_FLOWS && flows->model.header_count) || fail(error, "no such flow");
}

bool flows_next(struct flows *flows, const char *changes, struct sample *sample,
                struct error *error)
{
    if (!choose_flow(flows, changes, error))
        return false;

    struct flow *flow = &flows->each[flows->current];

    if (!flow->packets) {
        *flow = flows->model;
        flow->fields[F_SOURCE_PORT] += 2 * flows->current;
    }

    const struct flow before = *flow;

    if (flow->packets)
        take_usual_steps(flow);
    if (!apply_changes(flow, before.fields, changes, error))
        return false;
    flow_build(flow, sample);
    sample->flow = flows->current;
    sample->number = flow->packets++;
    return true;
}
