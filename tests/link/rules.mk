# `make link` holds the codecs to their guarantees on a simulated link. `make soak` does so at
# length, sends SOAK_PACKETS of each scheme through random scenarios, and measures the table in
# docs/schemes.md. `make soak-SCHEME` runs one scheme's scenarios. All need speed, so none is
# sanitized.

SOAK_PACKETS ?= 100000000
SOAK_GOALS := $(addprefix soak-,crtp ecrtp iphc rohc)

LINK_SIMULATOR := $(call objects,release,$(addprefix tests/link/,link.c mixed.c scenario.c stream.c)) \
	$(BUILD)/release/libsupport.a $(BUILD)/release/libhcpw.a

TEST_PROGRAMS += $(BUILD)/link-tests $(BUILD)/link-table $(BUILD)/link-soak
TEST_GOALS += link

$(BUILD)/link-tests: $(call objects,release,$(wildcard tests/link/guarantees/*.c)) $(LINK_SIMULATOR)
	$(CC) $(CFLAGS) -o $@ $^ $(LIBS) -lcriterion

$(BUILD)/link-table $(BUILD)/link-soak: $(BUILD)/link-%: $(BUILD)/release/tests/link/%.o $(LINK_SIMULATOR)
	$(CC) $(CFLAGS) -o $@ $^ $(LIBS)

.PHONY: link soak $(SOAK_GOALS)
link: $(BUILD)/link-tests
	$<

$(SOAK_GOALS): soak-%: $(BUILD)/link-soak
	$< --packets $(SOAK_PACKETS) $*

soak: $(BUILD)/link-tests $(BUILD)/link-table $(SOAK_GOALS)
	SOAK=1 $< --jobs 1
	$(BUILD)/link-soak --packets $(SOAK_PACKETS) --bare --measure crtp
	$(BUILD)/link-soak --packets $(SOAK_PACKETS) --bare --measure rohc
	$(BUILD)/link-table
