# The end-to-end benchmark. `make bench-forwarding PARTS=rate` runs one of rate, cores and shaping.

.PHONY: bench-forwarding
bench-forwarding:
	@.ci/install build network test
	+@$(call build,$(BUILD)/hcpw $(BUILD)/traffic)
	@BUILD=$(BUILD) tests/forwarding/run $(PARTS)
