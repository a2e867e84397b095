#!/bin/bash
# Other people's BFD and LSP ping decode to the values that tshark shows.

source tests/conformance/lib/corpus.sh

for capture in "$CORPUS"/captures/oam/*.pcap*; do
    same_as_tshark oam "$capture" 'bfd or mpls-echo' \
        bfd.{diag,sta,flags.{p,f},detect_time_multiplier,{my,your}_discriminator} \
        bfd.{desired_min_tx,required_min_{rx,echo}}_interval \
        mpls_echo.{msg_type,reply_mode,return_{code,subcode},sender_handle,sequence} \
        mpls_echo.tlv.fec.{type,ldp_ipv4}
done
