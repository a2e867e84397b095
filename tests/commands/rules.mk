# `make commands` tries hcpw's commands and shipped files as a user would, with no network.

TEST_GOALS += commands

.PHONY: commands
commands: $(BUILD)/hcpw
	BUILD=$(BUILD) tests/netns/run -j $(JOBS) tests/commands/*.sh
