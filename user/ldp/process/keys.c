#include "ldp/process/keys.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "config/encoding.h"
#include "ldp/speaker/speaker.h"

static bool take_line(const char *text, size_t size, const char *path, struct md5_key *key,
                      struct error *error)
{
    while (size && (text[size - 1] == '\n' || text[size - 1] == '\r'))
        size--;
    if (!size || size > sizeof(key->octets) || memchr(text, '\n', size))
        return fail(error, "md5-key-file: %s: expected one line of 1 to %zu octets", path,
                    sizeof(key->octets));
    key->size = size;
    memcpy(key->octets, text, size);
    return true;
}

static bool read_key(const char *path, struct md5_key *key, struct error *error)
{
    const int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    u8 octets[8 * sizeof(key->octets)]; /* twice what the longest key takes in UTF-32 */
    char text[2 * sizeof(octets)];

    if (fd < 0)
        return fail_errno(error, errno, "md5-key-file: %s", path);

    const ssize_t size = read(fd, octets, sizeof(octets));
    const bool taken = size < 0
                           ? fail_errno(error, errno, "md5-key-file: %s", path)
                           : take_line(text, decode_secret(octets, size, text), path, key, error);

    close(fd);
    explicit_bzero(octets, sizeof(octets));
    explicit_bzero(text, sizeof(text));
    return taken;
}

static bool has_key(const struct peer_config *peer)
{
    return peer->md5_key_file[0] && peer->address.version == 4;
}

bool md5_keys_read(const struct config *config, struct md5_keys *keys, struct error *error)
{
    size_t count = 0;

    *keys = (struct md5_keys){0};
    for (size_t i = 0; i < config->peer_count; i++)
        count += has_key(&config->peers[i]);
    if (!count)
        return true;

    const size_t size = count * sizeof(struct md5_key);
    struct md5_key *items =
        mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    struct md5_key *key = items;

    if (items == MAP_FAILED)
        return fail_errno(error, errno, "cannot hold the MD5 keys");
    madvise(items, size, MADV_DONTFORK);
    for (const struct peer_config *peer = config->peers; key < items + count; peer++) {
        if (!has_key(peer))
            continue;
        key->peer = ldp_address_of(&peer->address);
        if (!read_key(peer->md5_key_file, key++, error)) {
            md5_keys_release(items, size, NULL);
            return false;
        }
    }
    *keys = (struct md5_keys){items, count};
    return true;
}

void md5_keys_release(const void *items, size_t size, void *unused UNUSED)
{
    if (items)
        munmap((void *)items, size);
}

bool md5_key_install(int fd, u32 address, const struct md5_key *key)
{
    const struct address remote = ldp_to_address(address);
    struct tcp_md5sig option = {.tcpm_keylen = key->size};

    address_to_socket(&remote, 0, &option.tcpm_addr);
    memcpy(option.tcpm_key, key->octets, key->size);
    return setsockopt(fd, IPPROTO_TCP, TCP_MD5SIG, &option, sizeof(option)) == 0 || !key->size;
}
