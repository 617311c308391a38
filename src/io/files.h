/* Writing the files of the output folder. Failures stick in the folder. */
#ifndef PICROM_FILES_H
#define PICROM_FILES_H

#include "folder.h"

struct file {
    FILE *stream;
    const struct folder *folder;
    const char *name;
};

/* A new file, which can be read as it grows. */
struct file file_open(const struct folder *folder, const char *name);
/* One that exists, to read; and to write on, after file_will_grow(). */
struct file file_reopen(const struct folder *folder, const char *name);
bool file_will_grow(const struct file *file);
void file_print(const struct file *file, const char *format, ...)
    __attribute__((format(printf, 2, 3)));
void file_flush(const struct file *file);
/* Waits until an open file is on the disk, and returns its place in it. */
int64_t file_secure(const struct file *file);
void file_close(struct file *file);
/* Waits until a file that another library writes is on the disk. */
void folder_secure(const struct folder *folder, const char *name);

/* A file that takes the place of NAME only once it is whole. */
struct file draft_open(const struct folder *folder, const char *name);
void draft_commit(struct file *draft);
/* Commits a draft that another library has written at draft_path(), and closed. */
void draft_settle(const struct folder *folder, const char *name);

/* Writes a whole file, which never exists in part. NULL contents mean that memory ran out. */
void folder_store(const struct folder *folder, const char *name, const char *contents);
/* Gives a finished file a second name. */
void folder_link(const struct folder *folder, const char *name, const char *second);

#endif
