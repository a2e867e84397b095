/* Prints the table of docs/schemes.md: each scheme's extra loss and header size on each link. */
#include <stdio.h>

#include "link/link.h"

#define PACKETS_PER_CELL 1250000

static const struct column {
    const char *name;
    struct link link;
} schemes[] = {
    {"CRTP", {.kind = PW_CRTP}},
    {"ECRTP", {PW_ECRTP, .loss_burst = 2}},
    {"ECRTP, `loss-burst = 6`", {PW_ECRTP, .loss_burst = 6}},
    {"IPHC", {.kind = PW_IPHC}},
    {"ROHC", {.kind = PW_ROHC}},
};

static const struct row {
    const char *name;
    u32 round_trip;
    u32 feedback_loss;
    struct fault fault;
} links[] = {
    {"Clean", 20, 0, {.harm = HARM_NONE}},
    {"1% loss, 20 ms", 20, 1, {HARM_LOSE, 1, .one_in = 100}},
    {"1% loss, 600 ms", 600, 1, {HARM_LOSE, 1, .one_in = 100}},
    {"5% loss, 600 ms", 600, 5, {HARM_LOSE, 1, .one_in = 20}},
    {"2% loss in bursts of 1 to 6, 100 ms", 100, 2, {HARM_LOSE, 1, 6, .one_in = 175}},
    {"2% loss in fades of 10 to 40, 600 ms", 600, 2, {HARM_LOSE, 10, 40, .one_in = 1250}},
    {"1 in 20 swapped, 100 ms", 100, 0, {HARM_DELAY, 1, .one_in = 20}},
    {"1% loss, no reverse leg", 0, 100, {HARM_LOSE, 1, .one_in = 100}},
};

static void print_loss(double percent)
{
    if (percent == 0)
        printf(" 0");
    else if (percent < 0.01)
        printf(" <0.01%%");
    else
        printf(" %.2f%%", percent);
}

static struct outcome print_cell(const struct column *scheme, const struct row *row)
{
    const struct traffic calls = {
        .call = {.silence = true, .dtmf = true, .ip_id = IP_ID_IRREGULAR}};
    struct link link = scheme->link;

    link.round_trip = row->round_trip;
    link.feedback_loss = row->feedback_loss;
    link.faults[0] = row->fault;
    link.calm = row->fault.harm == HARM_DELAY;

    const struct outcome outcome = simulate_calls(&link, &calls, PACKETS_PER_CELL);
    const double tried = outcome.tried;

    print_loss(100.0 * extra_loss(&outcome) / tried);
    printf(" / %.1f |", outcome.header_octets / tried);
    return outcome;
}

int main(void)
{
    struct outcome sums[ARRAY_SIZE(schemes)] = {};

    printf("| Link, round trip |");
    for (size_t i = 0; i < ARRAY_SIZE(schemes); i++)
        printf(" %s |", schemes[i].name);
    printf("\n|---|");
    for (size_t i = 0; i < ARRAY_SIZE(schemes); i++)
        printf("--:|");
    for (const struct row *row = links; row < links + ARRAY_SIZE(links); row++) {
        printf("\n| %s |", row->name);
        for (size_t i = 0; i < ARRAY_SIZE(schemes); i++) {
            const struct outcome outcome = print_cell(&schemes[i], row);

            outcome_add(&sums[i], &outcome);
        }
    }
    printf("\n\n| Scheme | Tried | Crossed the link | Delivered exactly | Wrong | "
           "Wrong in a checksummed field |\n|---|--:|--:|--:|--:|--:|\n");
    for (size_t i = 0; i < ARRAY_SIZE(schemes); i++)
        printf("| %s | %llu | %llu | %llu | %llu | %llu |\n", schemes[i].name, sums[i].tried,
               sums[i].arrived, sums[i].delivered, sums[i].wrong, sums[i].wrong_covered);
    return 0;
}
