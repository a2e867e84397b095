#!/bin/bash
# In other people's PPP, GRE and UDP, we find the label stacks that tshark does.

source tests/conformance/lib/corpus.sh

for capture in "$CORPUS"/captures/tunnels/*.pcap*; do
    same_as_tshark labels "$capture" mpls mpls.{label,exp,ttl}
done
