# `make conformance CORPUS=DIRECTORY` holds hcpw against other people's captures and decoder.
# It runs each NAME.sh here from the top of the tree, with CORPUS and HCPW in its environment;
# `make conformance-NAME` runs one.

CONFORMANCE := $(addprefix conformance-,$(basename $(notdir $(wildcard tests/conformance/*.sh))))

.PHONY: conformance $(CONFORMANCE)
conformance: $(CONFORMANCE)

$(CONFORMANCE): conformance-%: $(BUILD)/hcpw
	@test -d "$(CORPUS)/captures" || \
		{ echo "set CORPUS to the directory that holds captures/ and tools/" >&2; exit 2; }
	CORPUS="$(abspath $(CORPUS))" HCPW="$(abspath $<)" bash tests/conformance/$*.sh

conformance-ethernet: $(BUILD)/traffic
