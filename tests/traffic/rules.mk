# The live tests' traffic tool. It links none of the product.

$(BUILD)/traffic: $(call objects,release,$(wildcard tests/traffic/*.c) \
		tests/support/packet.c tests/support/call.c)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ -lpcap -pthread
