#define _GNU_SOURCE // NOLINT(bugprone-reserved-identifier): for nftw()
#include "disk.h"

#include <errno.h>
#include <fcntl.h>
#include <fts.h>
#include <ftw.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

enum { PIECE = 1 << 15 };

struct path path_join(const char *folder, const char *name)
{
    struct path path;
    /* A truncated path could name another file, but one that fills this buffer is over PATH_MAX, so
     * every system call refuses it. */
    if (snprintf(path.text, sizeof path.text, "%s/%s", folder, name) < 0) *path.text = 0;
    return path;
}

bool path_exists(const char *path) { return lstat(path, &(struct stat){0}) == 0; }

bool is_same_file(const char *first, const char *second)
{
    struct stat a, b;
    return stat(first, &a) == 0 && stat(second, &b) == 0 && a.st_dev == b.st_dev &&
           a.st_ino == b.st_ino;
}

int64_t file_size(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) ? status.st_size : -1;
}

/* Opening a pipe could wait for ever. */
static int open_regular(const char *path)
{
    return file_size(path) < 0 ? -1 : open(path, O_RDONLY | O_CLOEXEC);
}

/* Returns `done`, or false if closing fails, and keeps the errno of the first failure. */
static bool close_after(int descriptor, bool done)
{
    const int cause = errno;
    const bool closed = descriptor >= 0 && close(descriptor) == 0;
    if (!done) errno = cause;
    return done && closed;
}

bool file_begins_with(const char *path, const char *start)
{
    char found[PIECE];
    const size_t length = strnlen(start, sizeof found);
    const int file = open_regular(path);
    return close_after(file, file >= 0 && read(file, found, length) == (ssize_t)length &&
                                 memcmp(found, start, length) == 0);
}

double free_disk(const char *path)
{
    struct statvfs status;
    return statvfs(path, &status) == 0 && status.f_blocks
               ? (double)status.f_bavail * (double)status.f_frsize
               : INFINITY;
}

void make_parents(const char *path)
{
    struct path part = path_join(path, "");
    part.text[strlen(part.text) - 1] = 0;
    for (char *slash = strchr(part.text + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
        *slash = 0;
        mkdir(part.text, 0777); /* if this matters, what follows fails too */
        *slash = '/';
    }
}

bool disk_sync(const char *path)
{
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    /* Some file systems cannot sync a folder. */
    return close_after(file, file >= 0 && (fsync(file) == 0 || errno == EINVAL));
}

static bool pour(int from, int to)
{
    char piece[PIECE];
    ssize_t count;
    while ((count = read(from, piece, sizeof piece)) > 0)
        for (ssize_t done = 0, more; done < count; done += more) {
            more = write(to, piece + done, (size_t)(count - done));
            if (more < 0) return false;
        }
    return count == 0 && fsync(to) == 0;
}

static bool copy_file(const char *from, const char *to)
{
    make_parents(to);
    const int source = open_regular(from),
              copy = source < 0 ? -1 : open(to, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    if (close_after(source, close_after(copy, copy >= 0 && pour(source, copy)))) return true;
    const int cause = errno;
    if (copy >= 0) unlink(to);
    errno = cause;
    return false;
}

bool disk_link(const char *from, const char *to)
{
    make_parents(to);
    return linkat(AT_FDCWD, from, AT_FDCWD, to, AT_SYMLINK_FOLLOW) == 0 || copy_file(from, to);
}

bool disk_move(const char *from, const char *to)
{
    make_parents(to);
    if (rename(from, to) != 0) {
        /* A user may have linked a subfolder to another disk. */
        if (errno != EXDEV || (unlink(to) != 0 && errno != ENOENT) || !copy_file(from, to))
            return false;
    }
    unlink(from); /* it is still there after a copy, or if both were links to one file */
    struct path folder = path_join(to, "");
    folder.text[strlen(folder.text) - 1] = 0;
    *strrchr(folder.text, '/') = 0;
    return disk_sync(folder.text);
}

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *place)
{
    (void)status, (void)kind, (void)place;
    remove(path);
    return 0;
}

void remove_tree(const char *folder) { nftw(folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS); }

/* nftw() could hand no context to the visitor. */
void each_file(const char *folder, bool deep, void (*visit)(void *, const char *), void *context)
{
    struct path top = path_join(folder, ".");
    FTS *walk = fts_open((char *[]){top.text, NULL}, FTS_PHYSICAL | FTS_NOCHDIR, NULL);
    for (FTSENT *entry; walk && (entry = fts_read(walk));) {
        if (!entry->fts_level || entry->fts_info == FTS_DP) continue;
        if (*entry->fts_name == '.' || !deep) fts_set(walk, entry, FTS_SKIP);
        if (*entry->fts_name != '.' && entry->fts_info != FTS_D && entry->fts_info != FTS_DNR)
            visit(context, entry->fts_path + strlen(top.text) + 1);
    }
    if (walk) fts_close(walk);
}
