// Shows a program the files and folders below FAKE_ROOT in place of those of /proc and /sys, through
// LD_PRELOAD. A path that FAKE_ROOT lacks is left as it is.
#define _GNU_SOURCE
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static const char *redirect(const char *path, char *fake) {
    if (strncmp(path, "/proc/", 6) && strncmp(path, "/sys/", 5)) return path;
    snprintf(fake, PATH_MAX, "%s%s", getenv("FAKE_ROOT") ?: "", path);
    return access(fake, F_OK) ? path : fake;
}

int open64(const char *path, int flags, ...) {
    char fake[PATH_MAX] = "";
    va_list rest;
    va_start(rest, flags);
    mode_t mode = flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    return openat(AT_FDCWD, redirect(path, fake), flags, mode);
}

DIR *opendir(const char *path) {
    char fake[PATH_MAX] = "";
    int folder = openat(AT_FDCWD, redirect(path, fake), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    return folder < 0 ? NULL : fdopendir(folder);
}
