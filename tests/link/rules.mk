# `make link` holds the codecs to their guarantees on a simulated link. `make soak` does so at
# length, and then measures the table in docs/schemes.md. Both need speed, so neither is sanitized.

LINK_SIMULATOR := $(call objects,release,tests/link/link.c tests/link/stream.c) \
	$(BUILD)/release/libsupport.a $(BUILD)/release/libhcpw.a

TEST_PROGRAMS += $(BUILD)/link-tests $(BUILD)/link-table
TEST_GOALS += link

$(BUILD)/link-tests: $(call objects,release,$(wildcard tests/link/guarantees/*.c)) $(LINK_SIMULATOR)
	$(CC) $(CFLAGS) -o $@ $^ $(LIBS) -lcriterion

$(BUILD)/link-table: $(BUILD)/release/tests/link/table.o $(LINK_SIMULATOR)
	$(CC) $(CFLAGS) -o $@ $^ $(LIBS)

.PHONY: link soak
link: $(BUILD)/link-tests
	$<

soak: $(BUILD)/link-tests $(BUILD)/link-table
	SOAK=1 $< --jobs 1
	$(BUILD)/link-table
