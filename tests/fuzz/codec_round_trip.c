/* CRTP, ECRTP and IPHC: however headers and timing change, a clean link gives back every packet. */
#include "support/dialogue.h"

int LLVMFuzzerTestOneInput(const u8 *data, size_t size);

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
    struct dialogue dialogue = dialogue_open(data, size, carry_faithfully);

    while (dialogue.script.left)
        dialogue_step(&dialogue);
    dialogue_close(&dialogue);
    return 0;
}
