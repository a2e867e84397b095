# The live tests' traffic tool. It links none of the product.

$(BUILD)/traffic: $(call objects,release,$(wildcard tests/tools/traffic/*.c) \
		tests/support/packet.c tests/support/call.c)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lpcap -pthread

# Two tools for the LDP tests: one prints what we decode, and one plays a peer that misbehaves.

$(BUILD)/ldp-%: $(BUILD)/release/tests/tools/ldp/%.o $(BUILD)/release/libsupport.a \
		$(BUILD)/release/libhcpw.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

TEST_PROGRAMS += $(BUILD)/ldp-peer
netns: $(BUILD)/ldp-peer
conformance-ldp: $(BUILD)/ldp-decode

# What our parsers find in other people's captures.

$(BUILD)/capture-decode: $(call objects,release,$(wildcard tests/tools/decode/*.c)) \
		$(BUILD)/release/libhcpw.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

conformance-lmi conformance-oam conformance-rsvp conformance-tunnels: $(BUILD)/capture-decode

# The equipment at the far end of a line. It links none of the product.

$(BUILD)/line: $(call objects,release,$(wildcard tests/tools/line/*.c) tests/support/packet.c)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^

TEST_PROGRAMS += $(BUILD)/line
netns conformance-circuits: $(BUILD)/line
conformance-circuits conformance-rsvp-tail: $(BUILD)/traffic
