#!/bin/bash
# Routers' LMI, in all three forms, decodes to the values that tshark shows.

source tests/conformance/lib/corpus.sh

# tshark reads the PVCs of Cisco's form as if they were ANSI's, so the unit tests have those.
for capture in "$CORPUS"/captures/circuits/*-lmi-*.pcap*; do
    same_as_tshark lmi "$capture" 'q933 or lmi' \
        q933.{message_type,report_type,link_verification.{tx,rx}seq,dlci,status} \
        lmi.{msg_type,ele_rcd_type,send_seq,recv_seq}
done
