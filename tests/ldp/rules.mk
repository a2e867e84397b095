# Two tools for the LDP tests: one prints what we decode, and one plays a peer that misbehaves.

$(BUILD)/ldp-%: $(BUILD)/release/tests/ldp/%.o $(BUILD)/release/libsupport.a \
		$(BUILD)/release/libhcpw.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

TEST_PROGRAMS += $(BUILD)/ldp-peer
netns: $(BUILD)/ldp-peer
conformance-ldp: $(BUILD)/ldp-decode

# The unit suite again, unsanitized for speed, so that `make soak` can try many more seeds.
$(BUILD)/ldp-soak: $(call objects,release,$(wildcard tests/unit/ldp/*.c)) \
		$(BUILD)/release/libsupport.a $(BUILD)/release/libhcpw.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS) -lcriterion

.PHONY: soak-ldp
soak: soak-ldp
soak-ldp: $(BUILD)/ldp-soak
	SOAK=1 $< --filter 'settling/*'

.PHONY: bench-ldp
bench-ldp:
	@.ci/install build network
	+@$(call build,$(BUILD)/hcpw $(BUILD)/traffic)
	BUILD=$(BUILD) tests/ldp/bench.sh
