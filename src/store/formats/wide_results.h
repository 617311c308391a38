/* The part of results.h5 that holds the wide diagnostics, a dataset for each entry. */
#ifndef PICROM_WIDE_RESULTS_H
#define PICROM_WIDE_RESULTS_H

#include "axes.h"
#include "outputs/omissions.h"
#include "store/folder/growing.h"

/* The bytes that they take at each output time. */
double wide_results_size(const struct problem *problem);

/* Creates the datasets and their axes, with the first `rows` times copied from the old file unless
 * they are omitted. */
void wide_results_lay_out(const struct store *store, const struct problem *problem, int64_t times,
                          const struct store *old, int64_t rows, const struct omissions *omissions,
                          struct arena *arena);

/* Writes the columns of a matrix, which are of the field members from `first` on. `offsets` tell
 * where each dataset begins in the file, and `room` is as large as the matrix. */
void wide_results_add(struct growing *file, const int64_t *offsets, const struct problem *problem,
                      int64_t row, int64_t first, struct matrix values,
                      const struct omissions *omissions, double *room);

#endif
