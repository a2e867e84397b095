/* What a valid file means. */
#include <stdio.h>
#include <stdlib.h>

#include "samples.h"

#define EXPECT_TEXT(value, wanted) cr_expect(strcmp((value).text, wanted) == 0, "%s", wanted)

Test(values, defaults)
{
    struct config *const config = accepted(VALID);
    const struct node_config *const node = &config->node;
    const struct pw_config *const pw = &config->pseudowires[0];

    cr_expect(node->path == PATH_AUTO && node->xdp_mode == XDP_CHOICE_AUTO);
    cr_expect_str_eq(node->runtime_dir, "/run/hcpw");
    EXPECT_TEXT(address_text(&node->metrics.address), "127.0.0.1");
    cr_expect_eq(node->metrics.port, 9901);
    cr_expect(pw->kind == 0x1b && pw->exp == EXP_FROM_DSCP && !pw->has_tunnel_labels);
    cr_expect(pw->limits.contexts == 256 && pw->limits.max_header == 168);
    cr_expect(pw->options.loss_burst == 2 && pw->options.idle_timeout == 10);
    cr_expect_eq(config->warning_count, 0);
    config_free(config);
}

Test(values, every_node_key)
{
    struct config *const config = accepted(
        "[node]\nrouter-id = 192.0.2.1\naccess = lan0, lan1 lan2.7\ncore = wan0\npath = TC\n"
        "xdp-mode = generic\nruntime-dir = /run/a#b//\nmetrics = [::1]:80\nlocal-labels = 16 17\n"
        "label-range = 100-199\ndecompress-cpus = 5,0-2,1\nuser = x\nldp-hello-hold = 3 s\n"
        "ldp-keepalive = 4s\n[peer 192.0.2.2]\nmd5-key-file = /etc/key\n");
    const struct node_config *const node = &config->node;
    struct address peer;

    cr_expect_eq(node->access.count, 3);
    cr_expect_str_eq(node->access.names[2], "lan2.7");
    cr_expect(node->path == PATH_TC && node->xdp_mode == XDP_CHOICE_GENERIC);
    cr_expect_str_eq(node->runtime_dir, "/run/a#b");
    cr_expect(node->metrics.address.version == 6 && node->metrics.port == 80);
    cr_expect(node->local_label_count == 2 && node->local_labels[1] == 17);
    cr_expect(node->label_range.first == 100 && node->label_range.last == 199);
    cr_expect(node->decompress_cpu_count == 4 && node->decompress_cpus[3] == 5);
    cr_expect_str_eq(node->user, "x");
    cr_expect(node->ldp_hello_hold == 3 && node->ldp_keepalive == 4);
    address_parse("192.0.2.2", &peer);
    cr_expect_str_eq(config_peer(config, &peer)->md5_key_file, "/etc/key");
    config_free(config);
}

Test(values, every_pseudowire_key)
{
    struct config *const config = accepted(
        VALID
        "tunnel-labels = 1001/0\nexp = 5\nloss-burst = 0\nheader-checksum = yes\n"
        "description = \"Link #2; Z\xc3\xbcrich\" # its name\n"
        "[pseudowire b]\ncontexts = 0\ntcp-contexts = 256\nreordering = no\nf-max-period = 9\n"
        "f-max-time = 0\nmax-header = 60\nidle-timeout = 3\ntunnel-labels = none\n"
        "pw-id = 4294967295\ngroup-id = 7\npeer = 192.0.2.2\ntype = IPHC\n" PW(
            "c",
            "rohc") "pw-id = 1\nrohc-mode = R\nrohc-profiles = rtp, ip\nmrru = 1600\nreorder-depth "
                    "= 3\n" PW("d", "ethernet-vlan") "pw-id = 2\ncircuit = lan1\nvlan = 4094\nmtu "
                                                     "= 9000\nsequencing = on\n");
    const struct pw_config *const pw = config->pseudowires;

    cr_expect(pw[0].tunnel_label_count == 2 && pw[0].tunnel_labels[0] == 1001 && pw[0].exp == 5);
    cr_expect(pw[0].options.loss_burst == 0 && pw[0].options.header_checksum);
    cr_expect_str_eq(pw[0].description, "Link #2; Z\xc3\xbcrich");
    cr_expect(hc_limits_equal(&pw[1].limits, &(struct hc_limits){0, 256, 60, 9, 0, 0, 0}));
    cr_expect(hc_options_equal(&pw[1].options,
                               &(struct hc_options){.idle_timeout = 3, .rohc_mode = ROHC_MODE_O}));
    cr_expect(pw[1].has_tunnel_labels && !pw[1].tunnel_label_count);
    cr_expect(pw[1].pw_id == 0xffffffff && pw[1].group_id == 7);
    cr_expect(pw[2].limits.profiles == 0x12 && pw[2].limits.mrru == 1600);
    cr_expect(pw[2].options.rohc_mode == ROHC_MODE_R && pw[2].options.reorder_depth == 3);
    cr_expect(pw[3].vlan == 4094 && pw[3].mtu == 9000 && pw[3].sequencing && pw[3].control_word);
    cr_expect_str_eq(pw[3].circuit, "lan1");
    config_free(config);
}

Test(values, match_rules_keep_the_order_of_the_file)
{
    struct config *const config = accepted(
        VALID "match = TCP from 2001:db8::/32 port 10-20 to 2001:db8::1 dscp ef,0,62-63\n" PW(
            "b", "crtp") "pw-id = 1\nmatch = to 0.0.0.0/0 port 5060\n");
    const struct match *const match = config->matches;

    cr_assert_eq(config->match_count, 3);
    cr_expect(match[0].protocol == 17 && match[0].port_high == 65535 && match[0].dscps == ~0ULL);
    cr_expect_eq(match_version(&match[0]), 0);
    cr_expect(match[1].protocol == 6 && match[1].port_low == 10 && match[1].port_high == 20);
    cr_expect_eq(match[1].dscps, 0xc000400000000001);
    EXPECT_TEXT(prefix_text(&match[1].from), "2001:db8::/32");
    EXPECT_TEXT(prefix_text(&match[1].to), "2001:db8::1/128");
    cr_expect(match[2].pseudowire == 1 && match[2].protocol == ANY_PROTOCOL);
    cr_expect(match[2].port_low == 5060 && match[2].port_high == 5060);
    cr_expect_eq(match_version(&match[2]), 4);
    config_free(config);
}

Test(values, a_key_of_another_scheme_is_named_and_has_no_effect)
{
    struct config *const config =
        accepted(NODE PW("a", "crtp") "match = udp\n" LABELS "loss-burst = 3\n");

    cr_expect_eq(config->pseudowires[0].options.loss_burst, 0);
    cr_assert_eq(config->warning_count, 1);
    cr_expect_str_eq(config->warnings[0].text, "f:11: loss-burst: has no effect with type = crtp");
    config_free(config);
}

Test(values, a_key_for_an_address_that_is_no_peer_draws_a_warning)
{
    struct config *const config =
        accepted(NODE PW("a", "crtp") "match = udp\npw-id = 1\n"
                                      "[peer 192.0.2.2]\nmd5-key-file = /a\n"
                                      "[peer 192.0.2.22]\nmd5-key-file = /b\n");

    cr_assert_eq(config->warning_count, 1);
    cr_expect_str_eq(config->warnings[0].text, "f:13: md5-key-file: has no effect, for no "
                                               "pseudowire with a pw-id has peer = 192.0.2.22");
    config_free(config);
}

Test(values, a_static_pseudowire_assumes_its_own_limits_at_the_far_end)
{
    struct config *const config = accepted(VALID "contexts = 9\n" PW("b", "crtp") "pw-id = 1\n");
    const struct pw fixed = pw_from_config(&config->pseudowires[0]);
    const struct pw signalled = pw_from_config(&config->pseudowires[1]);

    cr_expect(fixed.in_label == 2001 && fixed.out_label == 2002 && fixed.remote.contexts == 9);
    cr_expect_eq(fixed.down.reason, PW_DOWN_NONE);
    cr_expect(signalled.out_label == NO_LABEL && signalled.down.reason == PW_DOWN_NO_AGENT);
    config_free(config);
}

Test(values, an_interface_name_may_be_as_long_as_an_alternative_one)
{
    char text[1024];

    for (int length = 127; length <= 128; length++) {
        snprintf(text, sizeof(text),
                 NODE PW("a", "ethernet") "pw-id = 1\ncircuit = %0*d\n" PW(
                     "b", "ethernet") "pw-id = 2\ncircuit = %0*d\n",
                 length, 1, length, 2);
        if (length == 128) {
            expect_rejected(text, strlen(text),
                            "f:9: circuit: expected an interface name of up to 127");
        } else {
            struct config *const config = accepted(text);

            cr_expect_str_eq(config->circuits[1] + 124, "002");
            config_free(config);
        }
    }
}

Test(values, as_many_pseudowires_as_allowed_and_no_more)
{
    char *text;
    size_t size;
    FILE *const file = open_memstream(&text, &size);

    fputs(NODE, file);
    for (int i = 1; i <= MAX_PSEUDOWIRES; i++)
        fprintf(file, PW("p%d", "ecrtp") "pw-id = %d\nmatch = udp port %d\n", i, i, i);
    fflush(file);

    struct config *const config = accepted(text);

    cr_expect_eq(config->pseudowire_count, MAX_PSEUDOWIRES);
    cr_expect_eq(config->matches[MAX_PSEUDOWIRES - 1].pseudowire, MAX_PSEUDOWIRES - 1);
    config_free(config);
    fputs("[pseudowire last]\n", file);
    fclose(file);
    expect_rejected(text, size, "f:20485: pseudowire: expected at most 4096 pseudowires");
    free(text);
}
