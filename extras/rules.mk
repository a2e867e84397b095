# `make install` takes PREFIX and DESTDIR. It starts nothing, and writes no configuration.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system

# $(call put,DIRECTORY,FILES)
put = install -D -m 644 -t "$(DESTDIR)$(1)" $(2)

# $(call put_with_paths,DIRECTORY,FILE): for a file that names where the others are.
put_with_paths = sed 's|/usr/bin/|$(BINDIR)/|; s|/usr/share/|$(DATADIR)/|' extras/$(2) | \
	install -D -m 644 /dev/stdin "$(DESTDIR)$(1)/$(2)"

# A plugin is tied to the pppd whose headers it was built with, and is left out if there are none.
# pppd 2.5 no longer lets one add a protocol.
PPPD_VERSION = $(shell sed -n 's/^\#define VERSION\s*"\(2\.4\..*\)"/\1/p' \
	/usr/include/pppd/patchlevel.h 2>/dev/null)
PPPDDIR ?= $(PREFIX)/lib/pppd/$(PPPD_VERSION)
PLUGIN = $(if $(PPPD_VERSION),$(BUILD)/mplscp.so)
PLUGIN_FLAGS := -std=gnu11 -Iinclude $(filter-out -Wwrite-strings,$(WARNINGS))

$(BUILD)/mplscp.so: extras/mplscp.c include/wire/ppp.h
	@mkdir -p $(@D)
	$(CC) $(PLUGIN_FLAGS) $(CPPFLAGS) $(CFLAGS) $(LDFLAGS) -shared -fPIC -o $@ $< -lmnl

all: $(PLUGIN)

.PHONY: install
install: all
	$(if $(PLUGIN),$(call put,$(PPPDDIR),$(PLUGIN)))
	install -D -m 755 -t "$(DESTDIR)$(BINDIR)" $(BUILD)/hcpw
	$(call put_with_paths,$(UNITDIR),hcpw.service)
	$(call put_with_paths,$(DATADIR)/man/man8,hcpw.8)
	$(call put,$(DATADIR)/man/man5,extras/hcpw.conf.5)
	install -D -m 644 extras/hcpw.bash "$(DESTDIR)$(DATADIR)/bash-completion/completions/hcpw"
	$(call put,$(DATADIR)/hcpw,$(wildcard extras/*.lua extras/*.json extras/*.yml))
	$(call put,$(DATADIR)/doc/hcpw/examples,extras/hcpw.conf)
	$(call put,$(DATADIR)/doc/hcpw/docs,docs/*.md)
	$(call put,$(DATADIR)/doc/hcpw,README.md)
