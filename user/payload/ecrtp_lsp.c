/* ECRTP straight on an LSP, with contexts that RSVP-TE assigns (draft-ash-avt-ecrtp-over-mpls). */
#include "datapath/table/table.h"
#include "payload/compressed.h"

static void install(const struct pw_install *install)
{
    PUBLISH(maps_pseudowire(install->maps, install->record->slot)->links_pad,
            install->record->pw.config.padding);
    bpf_codec_install(install);
}

const struct pw_type ecrtp_lsp_payload = {
    .name = "ecrtp-lsp",
    .kind = PW_ECRTP_LSP,
    .compresses = true,
    .has_own_lsp = true,
    .keys = KEYS(KEY_MATCH, KEY_CONTEXTS, KEY_IDLE_TIMEOUT, KEY_F_MAX_PERIOD, KEY_F_MAX_TIME,
                 KEY_LOSS_BURST, KEY_HEADER_CHECKSUM, KEY_CALL_BANDWIDTH, KEY_PADDING),
    .validate = compressed_validate,
    .handler = HANDLER_CODEC,
    .install = install,
    .show = status_print_savings,
    .usual_packet_types = RTP_PACKET_TYPES,
    .limits = {.contexts = 1024, .f_max_period = 256, .f_max_time = 5},
    .options = {.idle_timeout = 10, .loss_burst = 2, .header_checksum = true},
    .max_contexts = MAX_CALLS,
    .scheme = SCHEME_ECRTP,
    .capacity = only_udp,
};
