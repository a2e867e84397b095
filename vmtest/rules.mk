# `make vmtest` runs vmtest/suite under Debian's kernels, side by side; `make vmtest-6.1` under one.

KERNELS ?= 6.1 6.12
VM := $(BUILD)/vm
VM_GOALS := $(addprefix vmtest-,$(KERNELS))

.PHONY: vmtest $(VM_GOALS)
vmtest:
	@.ci/install build network test vm
	+@$(call build,--keep-going $(VM_GOALS))

$(VM_GOALS): SHELL := /bin/bash -o pipefail
$(VM_GOALS): vmtest-%: $(VM)/%/vmlinuz $(VM)/venv/bin/vng $(BUILD)/hcpw $(BUILD)/traffic \
		$(BUILD)/bpf-tests $(BUILD)/mplscp.so $(BUILD)/line
	BUILD=$(BUILD) vmtest/boot $* vmtest/suite | sed --unbuffered 's/^/Linux-$*: /'

$(VM)/%/vmlinuz:
	vmtest/fetch-kernel $* $(@D)

$(VM)/venv/bin/vng:
	/usr/bin/python3 -m venv --clear $(VM)/venv
	$(VM)/venv/bin/pip install --quiet --disable-pip-version-check virtme-ng==1.42
