/* The output folder and the files in it. */
#ifndef PICROM_FOLDER_H
#define PICROM_FOLDER_H

#include "base/text.h"
#include "picrom.h"

#include <stdio.h>

/* Starts as zeros. Failures stick in `error`, and after one nothing more is written. */
struct folder {
    struct text path;
    FILE *lock; /* keeps a second run out */
    picrom_error *error;
};

/* `out`, or else out/NAME, with whatever in the name could lead elsewhere replaced. */
void folder_name(struct text *path, const char *out, const char *name);

/* Makes the folder. Refuses one that holds results, unless `overwrite`, which removes them. */
bool folder_open(struct folder *folder, const char *out, const char *name, bool overwrite,
                 picrom_error *error);
void folder_close(struct folder *folder);

struct file {
    FILE *stream;
    const struct folder *folder;
    const char *name;
};

struct file file_open(const struct folder *folder, const char *name);
void file_print(const struct file *file, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void file_flush(const struct file *file);
void file_close(struct file *file);

/* A file that takes the place of NAME only once it is whole. */
struct file draft_open(const struct folder *folder, const char *name);
void draft_commit(struct file *draft);

struct file file_read(const struct folder *folder, const char *name);

/* Writes a whole file, which never exists in part. NULL contents mean that memory ran out. */
void folder_store(const struct folder *folder, const char *name, const char *contents);

#endif
