# `make bench` prints what a packet costs and writes build/bench.json. It needs root.
# BENCH="ecrtp 1000" measures one scheme, or one scheme at one number of flows.

BENCH_OBJECTS := $(call objects,release,$(filter-out %.bpf.c,$(wildcard tests/bench/packets/*.c)))
TEST_SKELETONS += $(BUILD)/skeletons/harness.skel.h
TEST_PROGRAMS += $(BUILD)/bench

$(BUILD)/skeletons/harness.skel.h: $(BUILD)/tests/bench/packets/harness.bpf.o
	@mkdir -p $(@D)
	$(BPFTOOL) gen skeleton $< name harness_bpf > $@

$(BENCH_OBJECTS): | $(BUILD)/skeletons/harness.skel.h

$(BUILD)/bench: $(BENCH_OBJECTS) $(BUILD)/release/libsupport.a $(BUILD)/release/libhcpw.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

# One after the other even under -j, since each needs a quiet machine.
.PHONY: bench bench-packets bench-reload
bench: bench-packets
	@$(MAKE) --no-print-directory bench-ldp
	@$(MAKE) --no-print-directory bench-reload

bench-packets:
	@.ci/install build
	+@$(call build,$(BUILD)/bench)
	$(BUILD)/bench $(BUILD)/bench.json $(BENCH)

bench-reload:
	@.ci/install build network
	+@$(call build,$(BUILD)/hcpw $(BUILD)/traffic)
	BUILD=$(BUILD) tests/bench/reload.sh

.PHONY: bench-ldp
bench-ldp:
	@.ci/install build network
	+@$(call build,$(BUILD)/hcpw $(BUILD)/traffic)
	BUILD=$(BUILD) tests/bench/ldp.sh

# The end-to-end benchmark. `make bench-forwarding PARTS=rate` runs one of rate, cores and shaping.

.PHONY: bench-forwarding
bench-forwarding:
	@.ci/install build network test
	+@$(call build,$(BUILD)/hcpw $(BUILD)/traffic)
	@BUILD=$(BUILD) tests/bench/forwarding.sh $(PARTS)

# `make bench-bundles PARTS=gain` runs one of gain, load and shaped. `make bench-bfd` and
# `make bench-circuits` take over ten minutes each.

.PHONY: bench-bundles bench-bfd bench-circuits bench-calls
bench-bundles bench-bfd bench-circuits bench-calls: bench-%:
	@.ci/install build network test
	+@$(call build,$(BUILD)/hcpw $(BUILD)/traffic $(BUILD)/line)
	@BUILD=$(BUILD) tests/bench/$*.sh $(PARTS)
