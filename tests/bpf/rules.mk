# The loaded BPF programs, on the cases of tests/unit/codec and on their own. It needs root.

BPF_TEST_SOURCES := $(wildcard tests/bpf/*.c) \
	$(filter-out %/suite.c %/many_flows.c,$(wildcard tests/unit/codec/*.c))

$(BUILD)/bpf-tests: $(call objects,release,$(BPF_TEST_SOURCES)) $(BUILD)/release/libsupport.a \
		$(BUILD)/release/libhcpw.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS) -lcriterion

.PHONY: bpf-tests
bpf-tests: $(BUILD)/bpf-tests
	$<

TEST_PROGRAMS += $(BUILD)/bpf-tests
TEST_GOALS += bpf-tests
