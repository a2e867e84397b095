/* Telling a service manager how the agent is doing, by the protocol of sd_notify(3). */
#pragma once

/* Does nothing unless NOTIFY_SOCKET is set. */
void notify_manager(const char *state);
