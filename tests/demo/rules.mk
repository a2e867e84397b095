.PHONY: demo
demo:
	@.ci/install build network demo
	@echo "Building $(BUILD)/hcpw"
	+@$(call build,$(BUILD)/hcpw $(BUILD)/traffic)
	@BUILD=$(BUILD) tests/demo/run
