// Imitates a network share and a virus scanner, through LD_PRELOAD: no file can be synced, and the
// first REFUSALS tries to rename each one are refused.
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>

int fsync(int file) {
    (void)file;
    errno = ENOTSUP;
    return -1;
}

int rename(const char *from, const char *to) {
    static long refused;
    const char *refusals = getenv("REFUSALS");
    if (refusals && refused++ < atol(refusals)) {
        errno = EACCES;
        return -1;
    }
    refused = 0;
    return renameat(AT_FDCWD, from, AT_FDCWD, to);
}
