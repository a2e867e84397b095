/* Ethernet pseudowires (RFC 4448): a whole port, or one of its VLANs. bpf/ethernet.h serves them.
 */
#include "datapath/table/table.h"
#include "payload/circuit.h"

/* RFC 4448 section 4.3: we rewrite tags at the egress, never for the peer at the ingress. */
static struct pw_down compare_vlan(const struct pw_config *config, const struct ldp_pw_fec *fec)
{
    if (fec->requested_vlan && fec->requested_vlan != config->vlan)
        return pw_down_because(PW_DOWN_PARAMETER_MISMATCH, "local VLAN %u, remote requests %u",
                               config->vlan, fec->requested_vlan);
    return (struct pw_down){0};
}

static void install(const struct pw_install *install)
{
    const struct pw *const pw = &install->record->pw;
    const struct attachment *const port = install->attachment;
    const bool attended = install->times->lease_end_ms;
    struct circuit *const circuit = maps_circuit(install->maps, install->record->slot);

    circuit->vlan = pw->config.vlan;
    circuit->mtu = port->mtu;
    circuit->control_word = pw->control_word;
    circuit->sequencing = pw->control_word && pw->config.sequencing;
    circuit->is_static = !pw_is_signalled(&pw->config);
    circuit->mismatched = pw_is_mismatched(pw);
    circuit->by_recirc = port->by_recirc;
    PUBLISH(circuit->ifindex, port->down.reason && attended ? 0 : port->ifindex);
}

static void show(const struct pw_status *status, FILE *out)
{
    char detail[sizeof(", VLAN 65535")] = "";

    if (status->record.pw.config.vlan)
        snprintf(detail, sizeof(detail), ", VLAN %u", status->record.pw.config.vlan);
    circuit_show(status, detail, out);
}

#define ETHERNET_TYPE                                                             \
    .validate = circuit_validate, .needs_mtu = true, .handler = HANDLER_ETHERNET, \
    .install = install, .show = show, .usual_packet_types = 1 << PACKET_TYPE_FRAME

const struct pw_type ethernet_payload = {
    .name = "ethernet",
    .kind = PW_ETHERNET,
    ETHERNET_TYPE,
    .keys = KEYS(KEY_CIRCUIT, KEY_SEQUENCING),
};

const struct pw_type ethernet_vlan_payload = {
    .name = "ethernet-vlan",
    .kind = PW_ETHERNET_VLAN,
    ETHERNET_TYPE,
    .keys = KEYS(KEY_CIRCUIT, KEY_VLAN, KEY_SEQUENCING),
    .compare = compare_vlan,
};
