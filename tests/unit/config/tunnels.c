#include <criterion/criterion.h>

#include "config/config.h"
#include "pw/flow.h"

#define NODE    "[node]\nrouter-id = 192.0.2.1\naccess = lan0\ncore = wan0\n"
#define RSVP    NODE "rsvp = wan0\n"
#define TUNNEL  "[tunnel t]\npeer = 192.0.2.2\n"
#define GATEWAY "[pseudowire g]\ntype = ecrtp-lsp\npeer = 192.0.2.2\nmatch = udp\n"

Test(tunnels, values_and_defaults)
{
    static const char text[] = RSVP "rsvp-bandwidth = 2.048 Mbit\nrsvp-l3pid = 0x88B6\n" TUNNEL
                                    "bandwidth = 500kbit\nhops = 192.0.2.18, 192.0.2.34\n" GATEWAY;
    struct error error;
    struct config *const config = config_parse("f", text, strlen(text), &error);

    cr_assert(config, "%s", error.text);
    cr_expect(config->node.rsvp_bandwidth == 2048000 && config->node.rsvp_l3pid == 0x88b6);
    cr_expect(config->tunnels[0].bandwidth == 500000 && config->tunnels[0].hop_count == 2);
    cr_expect(config->node.rsvp_class == 184 && config->pseudowires[0].padding);
    cr_expect(config->pseudowires[0].in_label >= 917504 &&
              config->pseudowires[0].in_label < 983040);
    config_free(config);
}

Test(tunnels, errors)
{
    static const char *const cases[][2] = {
        {NODE GATEWAY, "f:1: rsvp: missing"},
        {NODE "rsvp = lan0\n", "f:5: rsvp: expected lan0 in core too"},
        {RSVP "rsvp-bandwidth = 2000\n", "f:6: rsvp-bandwidth: expected a rate such as"},
        {RSVP "rsvp-bandwidth = nanmbit\n", "f:6: rsvp-bandwidth: expected a rate such as"},
        {RSVP "rsvp-class = 207\n", "f:6: rsvp-class: 207 is SESSION_ATTRIBUTE"},
        {RSVP "[tunnel t]\n", "f:6: peer: missing"},
        {RSVP GATEWAY "pw-id = 1\n", "f:10: pw-id: not expected with type = ecrtp-lsp"},
        {RSVP GATEWAY "tunnel = u\n", "f:10: tunnel: there is no [tunnel u]"},
        {RSVP GATEWAY "tunnel = t\n[tunnel t]\npeer = 192.0.2.3\n",
         "f:10: tunnel: t leads to 192.0.2.3"},
        {RSVP GATEWAY "[pseudowire h]\ntype = ecrtp-lsp\npeer = 192.0.2.2\n",
         "f:12: peer: duplicate of line 8"},
        {RSVP "rsvp-labels = 983040-983050\n" GATEWAY, "f:6: rsvp-labels: expected a label for g"},
    };

    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        struct error error;

        cr_assert_null(config_parse("f", cases[i][0], strlen(cases[i][0]), &error), "%s",
                       cases[i][1]);
        cr_expect(!strncmp(error.text, cases[i][1], strlen(cases[i][1])), "%s", error.text);
    }
}

Test(tunnels, a_flow_has_several_spellings)
{
    static const char *const good[] = {"198.51.100.2:10000 > 203.0.113.2:20000",
                                       "udp from 198.51.100.2 port 10000 to 203.0.113.2 port 20000",
                                       "[2001:db8:1::2]:10000 [2001:db8:2::2]:20000"};
    static const char *const bad[] = {
        "", "198.51.100.2:1 203.0.113.2", "198.51.100.2:1 [2001:db8::2]:2",
        "to 203.0.113.2:2 from 198.51.100.2:1", "198.51.100.2:0 203.0.113.2:2"};
    struct error error;
    struct flow flow;

    for (size_t i = 0; i < ARRAY_SIZE(good); i++)
        cr_expect(flow_parse(good[i], &flow, &error) && flow.ports[0] == 10000 &&
                  flow.ports[1] == 20000);
    for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
        cr_expect_not(flow_parse(bad[i], &flow, &error), "%s", bad[i]);
}
