/* Each mistake, and the line that names it. */
#include "samples.h"

#define ETHERNET(name, id) PW(name, "ethernet") "pw-id = " id "\ncircuit = lan1\n"
#define VLAN(name, id)     PW(name, "ethernet-vlan") "pw-id = " id "\ncircuit = lan1\nvlan = 7\n"

struct row {
    const char *text;
    const char *error;
};

static const struct row syntax[] = {
    {"", "f:1: node: missing; expected a [node] section"},
    {"core = wan0\n", "f:1: core: expected in a [node] section"},
    {"x = 1\n", "f:1: x: expected [node], [peer ADDRESS], [pseudowire NAME], [circuit NAME] or "
                "[tunnel NAME] first"},
    {"[node\n", "f:1: syntax: expected [node], [peer ADDRESS], [pseudowire NAME], [circuit NAME] "
                "or [tunnel NAME] alone"},
    {"[]\n", "f:1: []: unknown section; expected [node]"},
    {"[psuedowire a]\n", "f:1: psuedowire: unknown section; did you mean \"pseudowire\"?"},
    {"[pseudowire]\n", "f:1: pseudowire: expected a name of up to 63"},
    {"[pseudowire a b]\n", "f:1: pseudowire: expected a name of up to 63"},
    {"[peer far]\n", "f:1: peer: expected the peer's IPv4 address, not \"far\""},
    {NODE "path", "f:5: syntax: expected KEY = VALUE, not \"path\""},
    {NODE "= tc\n", "f:5: syntax: expected KEY = VALUE"},
    {VALID "peer 2001:db8::1\n", "f:11: syntax: expected KEY = VALUE, not \"peer 2001:db8::1\""},
    {NODE "contexts = 1\n", "f:5: contexts: expected in a [pseudowire] section"},
    {NODE "router_id = 1\n", "f:5: router_id: unknown key; did you mean \"router-id\"?"},
    {VALID "contxets = 1\n", "f:11: contxets: unknown key; did you mean \"contexts\"?"},
    {VALID "profiles = rtp\n", "f:11: profiles: unknown key; did you mean \"rohc-profiles\"?"},
    {VALID "colour\x1b = 1\n", "f:11: colour\\x1b: unknown key; expected one that hcpw.conf(5)"},
};

static const struct row duplicates[] = {
    {NODE "CORE = wan1\n", "f:5: core: duplicate of line 4"},
    {VALID "[Node]\n", "f:11: node: duplicate of line 1"},
    {VALID "[pseudowire voice]\n", "f:11: pseudowire: voice is a duplicate of line 5"},
    {NODE "[peer 192.0.2.2]\n[peer 192.0.2.2]\n", "f:6: peer: duplicate of line 5"},
    {VALID PW("b", "crtp") LABELS, "f:14: in-label: duplicate of line 9, in [pseudowire voice]"},
    {VALID PW("b", "crtp") "in-label = 16\nout-label = 2002\n",
     "f:15: out-label: duplicate of line 10"},
    {NODE VOICE "pw-id = 1\n" ETHERNET("b", "1"), "f:13: pw-id: duplicate of line 9"},
    {NODE ETHERNET("a", "1") VLAN("b", "2"), "f:14: circuit: duplicate of line 9"},
    {NODE VLAN("a", "1") VLAN("b", "2"), "f:16: vlan: duplicate of line 10"},
    {"[node]\ncore = a a\n", "f:2: core: expected each interface once, but a is there twice"},
};

static const struct row values[] = {
    {"[node]\nrouter-id = 2001:db8::1\n", "f:2: router-id: expected a unicast IPv4 address, not"},
    {"[node]\nrouter-id = 224.0.0.2\n", "f:2: router-id: expected a unicast IPv4 address, not"},
    {"[node]\ncore =\n", "f:2: core: expected one or more interface names, but found nothing"},
    {"[node]\ncore = a; b\n", "f:2: core: expected an interface name"},
    {"[node]\ncore = eth0:1\n", "f:2: core: expected an interface name of up to 127"},
    {NODE "path = dpdk\n", "f:5: path: expected auto, xdp or tc, not \"dpdk\""},
    {NODE "runtime-dir = run\n", "f:5: runtime-dir: expected an absolute path"},
    {NODE "runtime-dir = //\n", "f:5: runtime-dir: expected an absolute path"},
    {NODE "metrics = ::1:80\n", "f:5: metrics: expected ADDRESS:PORT"},
    {NODE "label-range = 200-100\n", "f:5: label-range: expected FIRST-LAST"},
    {NODE "local-labels = 0\n", "f:5: local-labels: expected a label from 16 to 1048575, not"},
    {NODE "decompress-cpus = 0-256\n", "f:5: decompress-cpus: expected CPU numbers below 256"},
    {NODE "[pseudowire a]\ntype = x25\n",
     "f:6: type: expected crtp, ecrtp, iphc, rohc, ecrtp-lsp, ethernet, ethernet-vlan, hdlc, "},
    {NODE VOICE "in-label = 15\n",
     "f:9: in-label: expected a number from 16 to 1048575, not \"15\""},
    {VALID "contexts = 65537\n", "f:11: contexts: expected a number from 0 to 65536"},
    {VALID "contexts = 1,000\n", "f:11: contexts: expected a number from 0 to 65536"},
    {VALID "idle-timeout = 5 min\n", "f:11: idle-timeout: expected a number of seconds"},
    {VALID "header-checksum = maybe\n", "f:11: header-checksum: expected yes or no"},
    {VALID "tunnel-labels = 3\n", "f:11: tunnel-labels: expected a label from 16"},
    {VALID "tunnel-labels = 16 17 18 19 20\n", "f:11: tunnel-labels: expected at most 4 labels"},
    {VALID "description = Z\xfcrich\n", "f:11: description: expected UTF-8 text"},
    {VALID "match =\n", "f:11: match: expected udp, tcp, esp, any, to, from, port or dscp, but"},
    {VALID "match = udp to\n", "f:11: match: expected a value after \"to\""},
    {VALID "match = udp tcp\n", "f:11: match: expected one protocol in a rule"},
    {VALID "match = to 192.0.2.0/33\n", "f:11: match: expected an IPv4 or IPv6 prefix"},
    {VALID "match = to 192.0.2.9/24\n",
     "f:11: match: expected a prefix with no host bits, such as 192.0.2.0/24"},
    {VALID "match = to ::/0 from 0.0.0.0/0\n", "f:11: match: expected \"to\" and \"from\" of one"},
    {VALID "match = esp port 500\n", "f:11: match: expected no \"port\" with esp"},
    {VALID "match = port 20-10\n", "f:11: match: expected a port, or FIRST-LAST"},
    {VALID "match = dscp 64\n", "f:11: match: expected a DSCP from 0 to 63"},
};

static const struct row combinations[] = {
    {"[node]\ncore = wan0\n", "f:1: router-id: missing"},
    {"[node]\nrouter-id = 192.0.2.1\ncore = a\n" VOICE LABELS, "f:1: access: missing"},
    {"[node]\nrouter-id = 192.0.2.1\ncore = a\naccess = a\n",
     "f:3: core: a is an access interface"},
    {NODE "[pseudowire a]\n", "f:5: type: missing; expected in [pseudowire a]"},
    {NODE "[pseudowire a]\ntype = crtp\n", "f:5: peer: missing"},
    {NODE VOICE, "f:5: in-label: missing; expected either pw-id, or in-label and out-label"},
    {NODE VOICE "in-label = 16\n", "f:5: out-label: missing"},
    {VALID "pw-id = 1\n", "f:9: in-label: given beside pw-id"},
    {NODE "[pseudowire a]\ntype = crtp\npeer = 2001:db8::2\npw-id = 1\n",
     "f:7: peer: expected an IPv4"},
    {NODE "[pseudowire a]\ntype = crtp\npeer = 192.0.2.1\npw-id = 1\n",
     "f:7: peer: expected the far"},
    {VALID "contexts = 0\n", "f:11: contexts: expected 1 to 65536"},
    {NODE PW("a", "rohc") LABELS "contexts = 16385\n", "f:10: contexts: expected at most 16384"},
    {VALID "control-word = no\n", "f:11: control-word: expected yes"},
    {VALID "circuit = lan1\n", "f:11: circuit: not expected with type = ecrtp"},
    {NODE ETHERNET("a", "1") "match = udp\n", "f:10: match: not expected with type = ethernet"},
    {NODE ETHERNET("a", "1") "vlan = 7\n", "f:10: vlan: not expected with type = ethernet"},
    {NODE PW("a", "ethernet-vlan") "circuit = lan1\n", "f:5: vlan: missing"},
    {NODE PW("a", "ethernet") LABELS "circuit = wan0\n", "f:10: circuit: wan0 is in [node] too"},
    {NODE ETHERNET("a", "1") "sequencing = yes\ncontrol-word = no\n",
     "f:10: sequencing: expected control-word"},
    {NODE "label-range = 2001-3000\n" VOICE LABELS, "f:10: in-label: 2001 overlaps label-range"},
    {NODE "local-labels = 1048575\n" ETHERNET("a", "1"), "f:5: local-labels: 1048575 overlaps"},
    {NODE "local-labels = 2001\n" VOICE LABELS, "f:10: in-label: 2001 is in local-labels too"},
    {NODE "label-range = 16\n" VOICE "pw-id = 1\n" ETHERNET("b", "2"),
     "f:5: label-range: expected a label for each of the 2"},
};

static void expect_rows(const struct row *rows, size_t count)
{
    for (size_t i = 0; i < count; i++)
        expect_rejected(rows[i].text, strlen(rows[i].text), rows[i].error);
}

Test(errors, syntax)
{
    expect_rows(syntax, ARRAY_SIZE(syntax));
}

Test(errors, duplicates)
{
    expect_rows(duplicates, ARRAY_SIZE(duplicates));
}

Test(errors, values)
{
    expect_rows(values, ARRAY_SIZE(values));
}

Test(errors, combinations)
{
    expect_rows(combinations, ARRAY_SIZE(combinations));
}

Test(errors, a_file_that_cannot_be_read)
{
    struct error error;

    cr_expect_null(config_load("/", &error));
    cr_expect_str_eq(error.text, "cannot read /: Is a directory");
    cr_expect_null(config_load("/dev/zero", &error));
    cr_expect_str_eq(error.text, "/dev/zero: expected a file of at most 16 MiB");
}
