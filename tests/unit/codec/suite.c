/* The host's codecs. tests/bpf puts the loaded programs through the same. */
#include <criterion/criterion.h>

#include "codec.h"

Test(codecs, give_the_octets_of_every_case)
{
    struct host_codec host = host_codec();

    run_codec_cases(&host.codec);
    host_codec_close(&host);
}

/* One octet of link padding makes the compressor's fast path decline. */
Test(codecs, restore_random_flows_alike_on_the_fast_and_general_paths)
{
    struct host_codec fast_path = host_codec();
    struct host_codec general_path = host_codec();

    compare_on_random_flows(&fast_path.codec, &general_path.codec, 1, 600);
    host_codec_close(&fast_path);
    host_codec_close(&general_path);
}
