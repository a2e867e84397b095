#include "datapath/label_range.h"

#include <stdio.h>
#include <stdlib.h>

/* 0 if the kernel has no MPLS routing. */
static unsigned long kernel_table_size(void)
{
    FILE *file = fopen("/proc/sys/net/mpls/platform_labels", "re");
    char line[16];

    if (!file)
        return 0;

    const bool read = fgets(line, sizeof(line), file);

    fclose(file);
    return read ? strtoul(line, NULL, 10) : 0;
}

size_t count_signalled(const struct config *config)
{
    size_t count = 0;

    for (size_t i = 0; i < config->pseudowire_count; i++)
        count += pw_is_signalled(&config->pseudowires[i]);
    return count;
}

bool label_range_check(const struct config *config, struct error *error)
{
    const struct label_range *range = &config->node.label_range;
    const unsigned long size = kernel_table_size();

    return size <= range->first || !count_signalled(config) ||
           fail(error,
                "label-range %u-%u overlaps the kernel's MPLS table, which holds labels up to %lu; "
                "move the range, or run: sysctl -w net.mpls.platform_labels=%u",
                range->first, range->last, size - 1, range->first);
}
