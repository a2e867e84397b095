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

.PHONY: install
install: $(BUILD)/hcpw
	install -D -m 755 -t "$(DESTDIR)$(BINDIR)" $<
	$(call put_with_paths,$(UNITDIR),hcpw.service)
	$(call put_with_paths,$(DATADIR)/man/man8,hcpw.8)
	$(call put,$(DATADIR)/man/man5,extras/hcpw.conf.5)
	install -D -m 644 extras/hcpw.bash "$(DESTDIR)$(DATADIR)/bash-completion/completions/hcpw"
	$(call put,$(DATADIR)/hcpw,$(wildcard extras/*.lua extras/*.json extras/*.yml))
	$(call put,$(DATADIR)/doc/hcpw/examples,extras/hcpw.conf)
	$(call put,$(DATADIR)/doc/hcpw/docs,docs/*.md)
	$(call put,$(DATADIR)/doc/hcpw,README.md)
