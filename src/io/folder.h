/* The output folder and the files in it. */
#ifndef PICROM_FOLDER_H
#define PICROM_FOLDER_H

#include "base/text.h"
#include "picrom.h"

#include <limits.h>
#include <stdio.h>

/* Starts as zeros. Failures stick in `error`, and after one nothing more is written. */
struct folder {
    struct text path;
    FILE *lock; /* keeps a second run out */
    picrom_error *error;
    bool read_only; /* for all ranks but the first: whatever would write does nothing */
};

static inline bool folder_writes(const struct folder *folder)
{
    return !folder->read_only && !folder->error->status;
}

#define SNAPSHOT_FOLDER "snapshots"

struct path {
    char text[PATH_MAX + 64];
};

/* Makes and locks `out`, or else out/NAME, with whatever in the name could lead elsewhere replaced.
 */
bool folder_open(struct folder *folder, const char *out, const char *name, bool read_only,
                 picrom_error *error);
/* Refuses a folder that holds results, unless `overwrite`, which removes them. */
bool folder_clear(const struct folder *folder, bool overwrite);
void folder_close(struct folder *folder);

struct path folder_path(const struct folder *folder, const char *name);
bool folder_holds(const struct folder *folder, const char *name);
/* These two accept that it is done already. */
void folder_make(const struct folder *folder, const char *name);
void folder_remove(const struct folder *folder, const char *name);
/* Waits until the file is on the disk. */
void folder_secure(const struct folder *folder, const char *name);

struct file {
    FILE *stream;
    const struct folder *folder;
    const char *name;
};

struct file file_open(const struct folder *folder, const char *name);
void file_print(const struct file *file, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void file_flush(const struct file *file);
/* Waits until an open file is on the disk, and returns its place in it. */
int64_t file_secure(const struct file *file);
void file_close(struct file *file);

/* A file that takes the place of NAME only once it is whole. */
struct file draft_open(const struct folder *folder, const char *name);
void draft_commit(struct file *draft);
/* For a draft that another library writes: where, and what commits it once it is closed. */
struct path draft_path(const struct folder *folder, const char *name);
void draft_settle(const struct folder *folder, const char *name);

/* One that exists, to read or to write on. */
struct file file_reopen(const struct folder *folder, const char *name);

/* Writes a whole file, which never exists in part. NULL contents mean that memory ran out. */
void folder_store(const struct folder *folder, const char *name, const char *contents);

#endif
