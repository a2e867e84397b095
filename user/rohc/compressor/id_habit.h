/* Which way of sending an IP ID suits a flow: as an offset, byte-swapped, constant or whole. */
#pragma once

#include "rohc/profile.h"

/* A larger jump of the offset would soon need more bits than sending the whole ID does. */
#define ID_JUMP_MAX          7
#define RELIABLE_ID_JUMP_MAX 2 /* R-mode's window spans a round trip */

#define DOUBT_PER_MISS    4
#define DOUBT_LIMIT       10
#define STREAK_TO_SWITCH  3
#define STREAK_TO_RECOVER 16

#define RANDOM_ID   (FLAG_RND | FLAG_NBO)
#define CONSTANT_ID (FLAG_SID | FLAG_NBO)

struct id_habit {
    u8 seen;   /* the ID_FLAGS that the last step called for */
    u8 streak; /* how many steps in a row did */
    u8 doubt;  /* grows while steps do not suit the flags in use */
};

INLINE u8 flags_for_constant_id(bool may_send_sid)
{
    return may_send_sid ? CONSTANT_ID : RANDOM_ID;
}

INLINE u8 flags_for_step(bool may_send_sid, u16 before, u16 id, s32 packets, u16 jump_max)
{
    if (id == before && packets)
        return flags_for_constant_id(may_send_sid);
    if ((u16)(id - before - packets) <= jump_max)
        return FLAG_NBO;
    if ((u16)(__builtin_bswap16(id) - __builtin_bswap16(before) - packets) <= jump_max)
        return 0;
    return RANDOM_ID;
}

/* Each change of flags costs several long headers, so it waits for evidence. */
INLINE u8 weigh_step(struct id_habit *habit, u8 current, u8 seen)
{
    habit->streak = seen != habit->seen ? 1 : habit->streak + (habit->streak < STREAK_TO_RECOVER);
    habit->seen = seen;
    if (current == RANDOM_ID)
        return habit->streak >= STREAK_TO_RECOVER ? seen : current;
    if (seen == current) {
        habit->doubt -= habit->doubt > 0;
        return current;
    }
    habit->doubt += DOUBT_PER_MISS;
    if (current != CONSTANT_ID && habit->doubt < DOUBT_LIMIT)
        return current;
    habit->doubt = 0;
    return habit->streak >= STREAK_TO_SWITCH ? seen : RANDOM_ID;
}
