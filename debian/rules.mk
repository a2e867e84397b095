# `make deb` leaves build/hcpw_VERSION_ARCHITECTURE.deb. Debian's tools write beside the sources and
# above them, so they work on a copy. The BPF programs do not depend on Debian's compiler flags, and
# are built only once.

PACKAGE_TREE := $(BUILD)/package/hcpw
PACKAGE_SOURCES = Makefile include bpf user extras debian docs README.md

.PHONY: deb deb-build
deb:
	@.ci/install build package
	+@$(call build,deb-build)
	@ls $(BUILD)/hcpw_*.deb

deb-build: $(SKELETONS)
	rm -rf $(addprefix $(PACKAGE_TREE)/,$(PACKAGE_SOURCES)) $(BUILD)/hcpw_*.deb
	mkdir -p $(PACKAGE_TREE)/build
	cp -a $(PACKAGE_SOURCES) $(PACKAGE_TREE)
	cp -a $(BUILD)/bpf $(BUILD)/skeletons $(PACKAGE_TREE)/build
	cd $(PACKAGE_TREE) && env -u MAKEFLAGS -u BUILD DEB_BUILD_OPTIONS=noautodbgsym \
		dpkg-buildpackage --build=binary --no-sign --no-pre-clean \
		--ignore-builtin-builddeps >../log 2>&1 || \
		{ tail -n 40 ../log; exit 1; }
	mv $(BUILD)/package/hcpw_*.deb $(BUILD)

.PHONY: test-package
test-package: deb $(BUILD)/traffic
	@.ci/install network test inspect
	BUILD=$(BUILD) tests/netns/run -j $(JOBS) tests/release/package/*.sh
