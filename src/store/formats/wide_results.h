/* The part of results.h5 that holds the portraits: the datasets field and distribution_NAME. */
#ifndef PICROM_WIDE_RESULTS_H
#define PICROM_WIDE_RESULTS_H

#include "axes.h"
#include "case/settings.h"
#include "outputs/omissions.h"
#include "store/folder/growing.h"

enum { MAX_PORTRAIT_DATASETS = 2 + MAX_SPECIES };

/* The bytes that they take at each output time. */
double portraits_size(const struct settings *settings);

/* Creates the datasets and their axes, with the first `rows` times copied from the old file unless
 * they are omitted. */
void portraits_lay_out(const struct store *store, const struct settings *settings,
                       struct ensemble ensemble, int64_t times, const struct store *old,
                       int64_t rows, const struct omissions *omissions, struct arena *arena);

/* Finds where each dataset begins in the file. */
void portraits_locate(const struct store *store, const struct settings *settings, int64_t *offsets);

/* Writes the portraits in the columns of a matrix, which are of the portrayed members from `first`
 * on. `room` is as large. */
void portraits_add(struct growing *file, const int64_t *offsets, const struct settings *settings,
                   int64_t row, int64_t first, struct matrix portraits,
                   const struct omissions *omissions, double *room);

#endif
