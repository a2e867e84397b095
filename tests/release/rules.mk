# `make test-release` builds the released commit from the history, and holds this build to what it
# promised. It needs root.

RELEASE := aeaee5c61be1c2b29a7c2adac0f70be03d4f1556
RELEASED := $(BUILD)/released

$(RELEASED)/$(RELEASE):
	@git cat-file -e $(RELEASE) 2> /dev/null || { \
		echo "The history lacks the released commit, $(RELEASE)." >&2; \
		echo "Use a full clone, or run: git fetch --unshallow" >&2; exit 1; }
	rm -rf $(@D) && mkdir -p $(@D)
	git archive --output=$@.tar $(RELEASE)
	tar -xf $@.tar -C $(@D) && mv $@.tar $@

$(RELEASED)/build/hcpw: $(RELEASED)/$(RELEASE)
	$(MAKE) -C $(RELEASED) BUILD=build all

# One source, compiled against each tree's own headers and parser.
$(BUILD)/meaning: $(BUILD)/release/tests/release/meaning.o $(BUILD)/release/libhcpw.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(RELEASED)/build/meaning: tests/release/meaning.c $(RELEASED)/build/hcpw
	$(CC) -I$(RELEASED)/include -I$(RELEASED)/user $(HOST_FLAGS) $(CFLAGS) $(LDFLAGS) -o $@ $< \
		$(RELEASED)/build/release/libhcpw.a $(LIBS)

.PHONY: test-release release-programs
release-programs: $(BUILD)/hcpw $(BUILD)/traffic $(BUILD)/meaning $(RELEASED)/build/meaning

test-release:
	@.ci/install build network test
	+@$(call build,release-programs)
	BUILD=$(BUILD) tests/netns/run -j $(JOBS) $(or $(TESTS),tests/release/*.sh)
