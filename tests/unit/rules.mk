# One Criterion program for each folder here, built with ASan and UBSan.
# `make unit` runs them all, and `make unit-FOLDER` one.

UNIT_SUITES := $(notdir $(patsubst %/,%,$(wildcard tests/unit/*/)))
TEST_SUPPORT := $(wildcard tests/support/*.c)

$(BUILD)/sanitized/libsupport.a: $(call objects,sanitized,$(TEST_SUPPORT))
$(BUILD)/release/libsupport.a: $(call objects,release,$(TEST_SUPPORT))
$(BUILD)/%/libsupport.a:
	@mkdir -p $(@D)
	rm -f $@ && $(AR) qcs $@ $^

define unit_suite
$(BUILD)/unit/$(1): $(call objects,sanitized,$(wildcard tests/unit/$(1)/*.c)) \
		$(BUILD)/sanitized/libsupport.a $(BUILD)/sanitized/libhcpw.a
	@mkdir -p $$(@D)
	$$(CC) $$(SANITIZE) -o $$@ $$^ $$(LIBS) -lcriterion

.PHONY: unit-$(1)
unit-$(1): $(BUILD)/unit/$(1)
	$$< --timeout 120
endef
$(foreach suite,$(UNIT_SUITES),$(eval $(call unit_suite,$(suite))))

.PHONY: unit
unit: $(addprefix unit-,$(UNIT_SUITES))

# LDP's suite again, unsanitized for speed, so that `make soak` can try many more seeds.
$(BUILD)/ldp-soak: $(call objects,release,$(wildcard tests/unit/ldp/*.c)) \
		$(BUILD)/release/libsupport.a $(BUILD)/release/libhcpw.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS) -lcriterion

.PHONY: soak-ldp
soak: soak-ldp
soak-ldp: $(BUILD)/ldp-soak
	SOAK=1 $< --filter 'settling/*'
