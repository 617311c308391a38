/* Reading arrays from an HDF5 file that another program has written. HDF5 gives zeros for data that
 * are not there, and no reason for a failure, so these functions look for both. Objects are named
 * by their paths in the file. HDF5's error printer must be off. */
#ifndef PICROM_SOURCE_H
#define PICROM_SOURCE_H

#include "base/text.h"

#include <hdf5.h>
#include <stdint.h>

/* The first fault is kept, and after it nothing more is read. */
struct source {
    const char *path;
    hid_t file;
    struct text fault; /* has `failed` set if memory ran out */
};

struct object_path {
    char text[512];
};

struct object_path path_in(const char *group, const char *name);

bool source_open(struct source *source, const char *path);
void source_close(struct source *source);

static inline bool source_is_sound(const struct source *source)
{
    return !source->fault.length && !source->fault.failed;
}
/* Notes a fault, and returns false. */
bool source_refuse(struct source *source, const char *format, ...)
    __attribute__((format(printf, 2, 3)));

/* A name that leads nowhere, or to an object that cannot be opened, is a fault. */
bool source_has(struct source *source, const char *object);
bool source_is_group(struct source *source, const char *object);
/* Gives the name of a group's k-th member, and returns whether it has that many. */
bool source_member(const struct source *source, const char *group, int64_t k,
                   struct object_path *name);

bool source_has_attribute(const struct source *source, const char *object, const char *name);
/* These two give `otherwise` if the object lacks that attribute. */
double source_number(struct source *source, const char *object, const char *name, double otherwise);
struct object_path source_text(struct source *source, const char *object, const char *name,
                               const char *otherwise);

/* One dimension is a single row. */
struct values {
    double *data;
    int64_t rows, columns;
};

/* A dataset, or openPMD's constant in place of one, as it is stored. The caller frees the data,
 * which are NULL after a fault. */
struct values source_values(struct source *source, const char *object);

#endif
