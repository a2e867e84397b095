#include "support/script.h"

#include <stdlib.h>

u8 script_octet(struct script *script)
{
    if (!script->left)
        return 0;
    script->left--;
    return *script->at++;
}

u8 *script_block(struct script *script, u32 *size)
{
    const u32 wanted = script_octet(script);

    *size = wanted < script->left ? wanted : script->left;

    u8 *const block = malloc(*size ? *size : 1);

    if (!block)
        abort();
    for (u32 i = 0; i < *size; i++)
        block[i] = script_octet(script);
    return block;
}
