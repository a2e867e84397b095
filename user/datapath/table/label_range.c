#include "datapath/table/label_range.h"

#include "net/sysctl.h"

bool label_range_check(const struct config *config, struct error *error)
{
    const struct label_range *range = &config->node.label_range;
    const u32 size = net_mpls_table_size();

    return size <= range->first || !config_signalled_count(config) ||
           fail(error,
                "label-range %u-%u overlaps the kernel's MPLS table, which holds labels up to %u; "
                "move the range, or run: sysctl -w net.mpls.platform_labels=%u",
                range->first, range->last, size - 1, range->first);
}
