/* A file of an unfinished run that is written in place, so that others can read it meanwhile. Its
 * checksum is kept up, and goes to the inventory before each write. */
#ifndef PICROM_GROWING_H
#define PICROM_GROWING_H

#include "folder.h"

/* Starts as zeros. */
struct growing {
    const struct folder *folder; /* NULL unless it is open */
    const char *name;
    int descriptor;
    bool is_draft, is_broken;
    int64_t size, checksum;
};

/* Whether the run's file may be written in place. It may not if it has a second name, as in a
 * finished run or in a backup, or if nothing proves that it is as picrom left it. */
bool may_grow(const struct folder *folder, const char *name);
/* Opens such a file, or one that the run has just put in place. */
struct growing growing_open(const struct folder *folder, const char *name);
/* Opens a draft, which takes that name when it is closed. */
struct growing growing_open_draft(const struct folder *folder, const char *name);
/* The bytes lie either inside the file, or just past its end. */
void growing_write(struct growing *file, int64_t offset, const void *bytes, size_t count);
void growing_close(struct growing *file);

#endif
