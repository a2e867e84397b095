#!/bin/bash
# How long 1,000 calls that start together take to be admitted to an ecrtp-lsp.

source "${BASH_SOURCE[0]%/*}/../netns/lib/network.sh"
source "$ROOT/tests/netns/lib/rsvp.sh"
enter_sandbox "$@"

gateway_network auto
start=${EPOCHREALTIME/./}
launch_call many h1 h2 "${G711[@]}" --flows 1000 --interval 20000 --packets 200
wait_until has_calls e1 1000
echo "1,000 calls were admitted $(((${EPOCHREALTIME/./} - start) / 1000)) ms after the phones were started."
read_call many
echo "${CALL[summary]}; $(counted e1 not_admitted) packets went uncompressed."
