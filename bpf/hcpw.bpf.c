/* The programs' entry points. */
#include "maps.h"
#include "maps/detour.h"

char LICENSE[] SEC("license") = "GPL";

/* User space runs this to read the clock by which contexts age and leases end. */
SEC("syscall")
int hcpw_clock(u64 *now_ms)
{
    *now_ms = clock_ms();
    return 0;
}
