#include "agent/exporter.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "agent/http_child.h"
#include "base/log.h"
#include "process/sockets.h"

static bool on_scrape(void *context, const struct channel_message *message)
{
    const struct exporter *exporter = context;
    struct error error;
    size_t size;

    if (message->type != FROM_HTTP_SCRAPE)
        return false;

    char *text =
        control_render(exporter->handler, exporter->context, CONTROL_METRICS, "", &size, &error);

    channel_send(exporter->child.channel, TO_HTTP_TEXT, text, text ? size : 0);
    free(text);
    return true;
}

static void on_closed(void *context)
{
    struct exporter *exporter = context;

    child_bury(&exporter->child);
}

static bool start(struct exporter *exporter, struct error *error)
{
    static const struct channel_handlers handlers = {0, on_scrape, on_closed};
    const struct socket_address *listen = &exporter->node.metrics;
    const int fd = socket_listening(&listen->address, listen->port);
    const struct child_plan plan = {
        .name = HTTP_CHILD_NAME,
        .user = exporter->node.user,
        .handlers = &handlers,
        .context = exporter,
        .fds = &fd,
        .fd_count = 1,
    };

    if (fd < 0)
        return fail_errno(error, errno, "cannot serve metrics on %s port %u",
                          address_text(&listen->address).text, listen->port);

    const bool started = child_start(&exporter->child, exporter->base, &plan, error);

    close(fd);
    return started;
}

void exporter_update(struct exporter *exporter, const struct node_config *node)
{
    const struct node_config *old = &exporter->node;
    struct error error;

    if (!address_equal(&old->metrics.address, &node->metrics.address) ||
        old->metrics.port != node->metrics.port || strcmp(old->user, node->user) != 0) {
        exporter_stop(exporter);
        exporter->node = *node;
        exporter->complained = false;
    }
    if (exporter->child.pid || !node->metrics.address.version)
        return;

    const bool started = start(exporter, &error);

    if (!started && !exporter->complained)
        log_line(LOG_WARNING, "%s; will keep trying", error.text);
    exporter->complained = !started;
}

void exporter_stop(struct exporter *exporter)
{
    child_stop(&exporter->child);
}
