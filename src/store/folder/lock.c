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

static bool refuse_busy(const char *folder, picrom_error *error)
{
    return fail(error, PICROM_BAD_INPUT,
                "%s: another run is writing here; choose another folder with --out", folder);
}

bool lock_take(struct lock *lock, const char *folder, picrom_error *error)
{
    const struct path path = path_join(folder, LOCK_FILE);
    make_parents(path_join(folder, "").text);
    lock->folder = fopen(path_join(folder, ".").text, "re");
    if (lock->folder && is_taken(lock->folder)) return refuse_busy(folder, error);
    if (mkdir(path_join(folder, PRIVATE_FOLDER).text, 0777) == 0 || errno == EEXIST)
        lock->file = fopen(path.text, "ae");
    if (!lock->file)
        return fail(error, PICROM_BAD_INPUT,
                    "%s: cannot be the output folder (%s); choose another with --out", folder,
                    strerror(errno));
    if (!is_taken(lock->file) && is_still_at(lock->file, path.text)) return true;
    fclose(lock->file);
    lock->file = NULL;
    return refuse_busy(folder, error);
}

/* Closing would not be enough: a child that the caller has forked meanwhile shares the lock. */
static void unlock(FILE *file)
{
    if (!file) return;
    flock(fileno(file), LOCK_UN);
    fclose(file);
}

void lock_release(struct lock *lock, const char *folder)
{
    if (lock->file) unlink(path_join(folder, LOCK_FILE).text);
    unlock(lock->file);
    if (lock->file) rmdir(path_join(folder, PRIVATE_FOLDER).text); /* only if it is empty */
    unlock(lock->folder);
    *lock = (struct lock){0};
}
