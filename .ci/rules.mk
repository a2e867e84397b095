# The goals that CI runs. Those that a newcomer runs first install the packages that they lack.

JOBS ?= $(shell nproc)

# $(call build,GOALS): makes them on every CPU, and after sudo gives the results back to the user.
build = $(MAKE) --no-print-directory --silent -j$(JOBS) $(1); status=$$?; \
	[ -z "$$SUDO_UID" ] || chown -R --reference=. $(BUILD); exit $$status

# Each suite's rules.mk adds what must be built to TEST_PROGRAMS, and its goal to TEST_GOALS.
.PHONY: test
test:
	@.ci/install build network demo test
	+@$(call build,$(addprefix $(BUILD)/unit/,$(UNIT_SUITES)) $(TEST_PROGRAMS))
	@$(MAKE) --no-print-directory --keep-going unit $(TEST_GOALS) netns

C_FILES = $(shell find $(wildcard include bpf user extras tests vmtest) -name '*.[ch]')
HEADERS := $(filter %.h,$(C_FILES))
SCRIPTS = $(shell grep -rlE '^(\#!/(usr/)?bin/(env )?(ba)?sh|\# shellcheck shell=)' \
	$(wildcard .ci debian extras tests vmtest))

.PHONY: lint lint-format lint-shell lint-layers format
lint:
	+@$(call build,--keep-going --output-sync lint-format lint-layers lint-shell \
		$(patsubst %,$(BUILD)/lint/%.ok,$(filter %.c,$(C_FILES))))
	@echo "lint: $(words $(C_FILES)) C files and $(words $(SCRIPTS)) scripts are clean"

format:
	$(CLANG_FORMAT) -i $(C_FILES)

lint-format:
	$(CLANG_FORMAT) --dry-run --Werror $(C_FILES)

lint-layers:
	.ci/check-layers

lint-shell:
	shellcheck $(SCRIPTS)

# How far the static analyzer follows each function's paths. This is clang's own default.
ANALYZER_NODES ?= 225000

# Without carets, clang does not count aloud the warnings that it hid in system headers.
TIDY = $(CLANG_TIDY) --quiet $< -- -fno-caret-diagnostics \
	-Xclang -analyzer-config -Xclang max-nodes=$(ANALYZER_NODES)

$(BUILD)/lint/%.bpf.c.ok: %.bpf.c .clang-tidy $(HEADERS)
	$(TIDY) $(BPF_FLAGS)
	@mkdir -p $(@D) && touch $@

$(BUILD)/lint/extras/%.c.ok: extras/%.c .clang-tidy $(HEADERS)
	$(TIDY) $(PLUGIN_FLAGS)
	@mkdir -p $(@D) && touch $@

$(BUILD)/lint/%.c.ok: %.c .clang-tidy $(HEADERS) | $(SKELETONS) $(TEST_SKELETONS)
	$(TIDY) $(HOST_FLAGS) -Itests
	@mkdir -p $(@D) && touch $@
