# shellcheck shell=bash
# All of the library but `check`, for the demo and the benchmark as well as the tests.

set -eEuo pipefail
shopt -s inherit_errexit
export LC_ALL=C PATH=$PATH:/usr/sbin:/sbin

ROOT=$(realpath "${BASH_SOURCE[0]%/*}/../../..")
BUILD=$(cd "$ROOT" && realpath -m "${BUILD:-build}")

source "$ROOT/tests/netns/lib/sandbox.sh"
source "$ROOT/tests/netns/lib/expect.sh"
source "$ROOT/tests/netns/lib/topology.sh"
source "$ROOT/tests/netns/lib/hcpw.sh"
source "$ROOT/tests/netns/lib/calls.sh"
source "$ROOT/tests/netns/lib/capture.sh"
source "$ROOT/tests/netns/lib/frames.sh"
