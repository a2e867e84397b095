# `make` builds build/hcpw. The other goals stand beside what they build, in the rules.mk files.

BUILD := build
.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SECONDARY:

# Looked up when used, because a goal may install its own tools first.
newest = $(notdir $(lastword $(shell ls -v /usr/bin/$(1) /usr/bin/$(1)-[0-9]* 2>/dev/null)))
CLANG ?= $(call newest,clang)
CLANG_FORMAT ?= $(call newest,clang-format)
CLANG_TIDY ?= $(call newest,clang-tidy)
BPFTOOL ?= $(or $(wildcard /usr/sbin/bpftool),bpftool)

CFLAGS ?= -O2 -g
WARNINGS := -Wall -Wextra -Werror -Wshadow -Wmissing-prototypes -Wstrict-prototypes -Wwrite-strings
# x86 keeps stores in order, so there a plain one releases a lock.
ORDERING = $(if $(filter x86_64%,$(shell $(CC) -dumpmachine)),-DSTORES_KEEP_ORDER)
HOST_FLAGS := -std=gnu11 -D_GNU_SOURCE -Iinclude -Iuser -isystem $(BUILD)/skeletons $(WARNINGS)
BPF_FLAGS = -std=gnu11 --target=bpf -mcpu=v3 -O2 -g -ffreestanding -Iinclude $(ORDERING) \
	-idirafter /usr/include/$(shell $(CC) -print-multiarch) -Wall -Wextra -Werror -Wshadow
SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer
LIBS := -Wl,--as-needed -lxdp -lbpf -lpcap -lmnl -linih -levent -ljansson -pthread

SOURCES := $(sort $(shell find user -name '*.c'))
LIBRARY_SOURCES := $(filter-out user/cli/main.c,$(SOURCES))
SKELETONS := $(patsubst bpf/%.bpf.c,$(BUILD)/skeletons/%.skel.h,$(wildcard bpf/*.bpf.c))

# $(call objects,FLAVOUR,SOURCES): FLAVOUR is release or sanitized.
objects = $(patsubst %.c,$(BUILD)/$(1)/%.o,$(2))

.PHONY: all clean
all: $(BUILD)/hcpw

clean:
	rm -rf $(BUILD)

$(BUILD)/hcpw: $(BUILD)/release/user/cli/main.o $(BUILD)/release/libhcpw.a
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(LIBS)

$(BUILD)/sanitized/hcpw: $(BUILD)/sanitized/user/cli/main.o $(BUILD)/sanitized/libhcpw.a
	$(CC) $(SANITIZE) -o $@ $^ $(LIBS)

$(BUILD)/release/libhcpw.a: $(call objects,release,$(LIBRARY_SOURCES))
$(BUILD)/sanitized/libhcpw.a: $(call objects,sanitized,$(LIBRARY_SOURCES))
$(BUILD)/%/libhcpw.a:
	rm -f $@ && $(AR) qcs $@ $^

$(BUILD)/release/%.o: %.c | $(SKELETONS)
	@mkdir -p $(@D)
	$(CC) $(HOST_FLAGS) $(CPPFLAGS) $(CFLAGS) -MD -MP -c -o $@ $<

$(BUILD)/sanitized/%.o: %.c | $(SKELETONS)
	@mkdir -p $(@D)
	$(CC) $(HOST_FLAGS) $(SANITIZE) -MD -MP -c -o $@ $<

$(BUILD)/release/tests/%.o $(BUILD)/sanitized/tests/%.o: HOST_FLAGS += -Itests

$(BUILD)/%.bpf.o: %.bpf.c
	@mkdir -p $(@D)
	$(CLANG) $(BPF_FLAGS) -fdebug-prefix-map=$(CURDIR)=. -MMD -MP -c -o $@ $<

$(BUILD)/skeletons/%.skel.h: $(BUILD)/bpf/%.bpf.o
	@mkdir -p $(@D)
	$(BPFTOOL) gen skeleton $< name $*_bpf > $@

include $(wildcard */rules.mk .ci/rules.mk tests/*/rules.mk)
-include $(shell find $(BUILD)/release $(BUILD)/sanitized $(BUILD)/bpf $(BUILD)/tests \
	-name '*.d' 2>/dev/null)
