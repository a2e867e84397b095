# `make netns` runs the live tests; `make netns TESTS=tests/netns/FILE.sh:PATTERN` some of them.

TEST_PROGRAMS += $(BUILD)/hcpw $(BUILD)/traffic

.PHONY: netns
netns: $(BUILD)/hcpw $(BUILD)/traffic
	BUILD=$(BUILD) tests/netns/run -j $(JOBS) $(TESTS)
