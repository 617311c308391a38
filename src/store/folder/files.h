/* Writing the files of the output folder. The first failure is kept in the folder's error, and
 * nothing more is written after it. */
#ifndef PICROM_FILES_H
#define PICROM_FILES_H

#include "folder.h"

struct file {
    FILE *stream;
    const struct folder *folder;
    const char *name;
};

/* Creates a file, which others can read as it grows. */
struct file file_open(const struct folder *folder, const char *name);
/* Commits a draft, and opens it to grow in the same way. */
struct file file_grow(struct file *draft);
struct file file_read(const struct folder *folder, const char *name);
void file_print(const struct file *file, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
/* These three are much quicker than file_print(). */
void file_write(const struct file *file, const void *bytes, size_t length);
void file_put(const struct file *file, const char *text);
/* Writes a comma and all 17 digits of each number. */
void file_numbers(const struct file *file, const double *values, int64_t count, int64_t stride);
/* Writes a comma and a number, or the comma alone for NaN. */
void file_cell(const struct file *file, double value);
void file_flush(const struct file *file);
/* Waits until an open file is on the disk, and returns its size. */
int64_t file_secure(const struct file *file);
void file_close(struct file *file);
/* Waits until a file that another library writes is on the disk. */
void folder_secure(const struct folder *folder, const char *name);

/* Opens a draft: a file that takes the place of `name` only when it is committed. */
struct file draft_open(const struct folder *folder, const char *name);
void draft_commit(struct file *draft);
/* Commits a draft that another library has written at draft_path(), and closed. */
void draft_settle(const struct folder *folder, const char *name);

/* Writes a whole file atomically. NULL contents mean that memory ran out. */
void folder_store(const struct folder *folder, const char *name, const char *contents);
/* Gives a finished file a second name. */
void folder_link(const struct folder *folder, const char *name, const char *second);

#endif
