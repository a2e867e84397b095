#!/bin/bash
# Routers' RSVP-TE decodes to the values that tshark shows.

source tests/conformance/lib/corpus.sh

for capture in "$CORPUS"/captures/rsvp/*.pcap; do
    same_as_tshark rsvp "$capture" rsvp rsvp.{msg,session.{ip,tunnel_id,ext_tunnel_id},refresh_interval} \
        rsvp.hop.{neighbor_address_ipv4,logical_interface} rsvp.error{.error_node_ipv4,.error_code,_value} \
        rsvp.{ero_rro_subobjects.ipv4_hop,loose_hop,label_request.l3pid,session_attribute.{flags,name}} \
        rsvp.{style.style,{tspec,flowspec}.token_bucket_rate,maximum_packet_size,sender.{ip,lsp_id},label.label}
done
