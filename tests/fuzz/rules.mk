# Each NAME.c here is a libFuzzer target, built with ASan and UBSan. `make fuzz` runs each for
# FUZZ_SECONDS, and `make fuzz-NAME` one. NAME.dict and the files in NAME.seeds/ are used if present.
# The corpus grows, and any finding is left, under build/fuzz/.

FUZZ_SECONDS ?= 3
FUZZ_TARGETS := $(basename $(notdir $(wildcard tests/fuzz/*.c)))

$(BUILD)/fuzzing/%.o: %.c | $(SKELETONS)
	@mkdir -p $(@D)
	$(CLANG) $(HOST_FLAGS) -Itests $(SANITIZE) -fsanitize=fuzzer-no-link -MD -MP -c -o $@ $<

$(BUILD)/fuzzing/libhcpw.a: $(call objects,fuzzing,$(LIBRARY_SOURCES) $(wildcard tests/support/*.c))

$(BUILD)/fuzz/%: $(BUILD)/fuzzing/tests/fuzz/%.o $(BUILD)/fuzzing/libhcpw.a
	@mkdir -p $(@D)
	$(CLANG) $(SANITIZE) -fsanitize=fuzzer -o $@ $^ $(LIBS)

.PHONY: fuzz $(addprefix fuzz-,$(FUZZ_TARGETS))
fuzz: $(addprefix fuzz-,$(FUZZ_TARGETS))

$(addprefix fuzz-,$(FUZZ_TARGETS)): fuzz-%: $(BUILD)/fuzz/%
	@mkdir -p $<.corpus
	$< -max_total_time=$(FUZZ_SECONDS) -timeout=60 -artifact_prefix=$<- \
		$(addprefix -dict=,$(wildcard tests/fuzz/$*.dict)) \
		$<.corpus $(wildcard tests/fuzz/$*.seeds) >$<.log 2>&1 || { tail -n 60 $<.log; exit 1; }
	@tail -n 1 $<.log

-include $(shell find $(BUILD)/fuzzing -name '*.d' 2>/dev/null)
