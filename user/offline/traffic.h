/* Finds in a capture the IP packets that would reach an edge, each one once. */
#pragma once

#include "capture/frame.h"

#define SIGHTINGS 4096

/* It starts as zeros, but for `inner`. */
struct traffic {
    bool inner;          /* take what tunnels hold, in place of their own packets */
    u64 repeats;         /* frames that showed a packet again, on its way through the machine */
    u64 tunnelled_voice; /* packets that hold RTP which `inner` would reach */
    struct sighting {
        u64 digest;
        u64 time_ns;
        struct frame_place place;
    } sightings[SIGHTINGS];
};

/* False for a repeat. Otherwise `packet` is IP, unless the frame holds none. */
bool traffic_take(struct traffic *traffic, const struct frame *frame,
                  struct network_packet *packet);

/* For `decompress`: the labelled packet in a frame if it holds no IP, and otherwise as above. */
struct network_packet traffic_find_labels(const struct frame *frame, bool inner);

/* Whether it is a UDP datagram that starts like RTP. */
bool packet_is_rtp(const struct network_packet *ip);
