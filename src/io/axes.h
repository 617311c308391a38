/* Named axes of datasets, which HDF5 calls dimension scales. They are only a convention of
 * attributes, so they are written here without HDF5's high-level library, which not every system
 * has. */
#ifndef PICROM_AXES_H
#define PICROM_AXES_H

#include "base/arena.h"
#include "store.h"

/* A dataset of one dimension, whose values label an axis of that name. */
void axis_create(const struct store *store, const char *name, hid_t type, int64_t count,
                 const void *values);

/* A dataset, and the names of its axes, with NULL for those that it lacks. */
struct axis_user {
    struct spelling dataset;
    const char *axes[3];
};

/* Writes the attributes by which each dataset lists its axes, and each axis the datasets that use
 * it. `axes` ends with a NULL. */
void axes_attach(const struct store *store, const char *const *axes, const struct axis_user *users,
                 int64_t count, struct arena *arena);

#endif
