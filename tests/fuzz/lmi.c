/* Either role takes any frame, and what a DCE answers can be read. */
#include "circuit/lmi.h"

#include <assert.h>

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    static const u8 pvcs[LMI_MOST_PVCS] = {[16] = PVC_LISTED, [1007] = PVC_LISTED | PVC_ACTIVE};

    for (enum lmi_form form = LMI_AUTO; form <= LMI_NONE; form++) {
        for (enum lmi_role role = LMI_DCE; role <= LMI_DTE; role++) {
            struct lmi lmi;
            struct lmi_message answer;
            u8 out[LMI_MOST_SIZE];
            size_t out_size;

            lmi_start(&lmi, &(struct line_config){.lmi = form, role, 10000000}, 0);
            lmi_set_pvcs(&lmi, pvcs);
            lmi_tick(&lmi, 0, out, &out_size);
            lmi_receive(&lmi, (struct octets){data, size}, 1, out, &out_size);
            assert(!out_size ||
                   (lmi_decode((struct octets){out, out_size}, &answer) && answer.pvc_count == 2));
        }
    }
    return 0;
}
