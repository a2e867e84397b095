# `make netns` runs the live tests; `make netns TESTS=tests/netns/FILE.sh:PATTERN` some of them.

TEST_PROGRAMS += $(BUILD)/hcpw $(BUILD)/traffic

# A case waits for much of its time, so one more runs than there are CPUs.
.PHONY: netns
netns: $(BUILD)/hcpw $(BUILD)/traffic
	BUILD=$(BUILD) tests/netns/run -j $$(($(JOBS) + 1)) $(TESTS)

# 512 random set-ups, each with hcpw and without.
.PHONY: soak-netns
soak: soak-netns
soak-netns: $(BUILD)/hcpw $(BUILD)/traffic
	BUILD=$(BUILD) SETUPS=16 BATCHES=4 tests/netns/run -j $(JOBS) tests/netns/differential.sh

.PHONY: demo
demo:
	@.ci/install build network demo
	@echo "Building $(BUILD)/hcpw"
	+@$(call build,$(BUILD)/hcpw $(BUILD)/traffic)
	@BUILD=$(BUILD) tests/netns/demo
