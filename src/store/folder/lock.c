#include "lock.h"

#include "base/error.h"
#include "disk.h"
#include "inventory.h"

#include <errno.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCK_FILE PRIVATE_FOLDER "/lock"

/* Some network file systems have no locks, which is no reason to refuse a run. */
static bool is_taken(FILE *file)
{
    return flock(fileno(file), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
}

/* A run removes the file as it ends, and a lock on a removed file keeps nobody out. */
static bool is_still_at(FILE *file, const char *path)
{
    struct stat held, named;
    return fstat(fileno(file), &held) == 0 && stat(path, &named) == 0 &&
           held.st_ino == named.st_ino;
}

FILE *lock_take(const char *folder, picrom_error *error)
{
    const struct path path = path_join(folder, LOCK_FILE);
    make_parents(path_join(folder, "").text);
    const bool has_place =
        mkdir(path_join(folder, PRIVATE_FOLDER).text, 0777) == 0 || errno == EEXIST;
    FILE *lock = has_place ? fopen(path.text, "ae") : NULL;
    if (!lock) {
        fail(error, PICROM_BAD_INPUT,
             "%s: cannot be the output folder (%s); choose another with --out", folder,
             strerror(errno));
        return NULL;
    }
    if (!is_taken(lock) && is_still_at(lock, path.text)) return lock;
    fclose(lock);
    fail(error, PICROM_BAD_INPUT,
         "%s: another run is writing here; choose another folder with --out", folder);
    return NULL;
}

void lock_release(FILE *lock, const char *folder)
{
    if (!lock) return;
    unlink(path_join(folder, LOCK_FILE).text);
    /* Closing would not be enough: a child that the caller has forked meanwhile shares the lock. */
    flock(fileno(lock), LOCK_UN);
    fclose(lock);
    rmdir(path_join(folder, PRIVATE_FOLDER).text); /* only if it is empty */
}
