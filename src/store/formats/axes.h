/* Named axes of datasets, which HDF5 calls dimension scales. */
#ifndef PICROM_AXES_H
#define PICROM_AXES_H

#include "store.h"

/* A dataset of one dimension, whose values label an axis of that name. */
void axis_create(const struct store *store, const char *name, hid_t type, int64_t count,
                 const void *values);

/* Gives a dataset its axes, such as "time|member". */
void axes_attach(const struct store *store, const char *dataset, const char *axes);

#endif
