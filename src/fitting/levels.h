/* The error of a surrogate between the levels of a grid. Its held-out solves lie on those levels,
 * and so tell nothing of that. This is measured by leaving whole levels out. */
#ifndef PICROM_LEVELS_H
#define PICROM_LEVELS_H

#include "base/arena.h"

/* A parameter with more different values than this has no gaps to speak of. */
enum { FEW_LEVELS = 12 };

/* Starts as zeros, and then adds no errors. */
struct levels {
    int count; /* 0 if the nodes do not lie on a few levels of this parameter */
    double values[FEW_LEVELS];
    /* A row for each time of each column, and then for each quantity. The first column has the root
     * mean square of the misses at the levels that were left out, and the second that of the
     * values. */
    struct matrix misses;
};

struct surrogate;

/* Fills the levels of each parameter, in the arena of a surrogate whose fits are built. */
void levels_measure(struct surrogate *surrogate);

/* Widens the errors of an output's values from the time `first` on, at these points. */
void levels_widen(const struct surrogate *surrogate, int64_t output, struct matrix points,
                  int64_t first, struct matrix values, struct matrix errors);

/* The estimated relative error of an output in the gaps, as a root mean square over the points. */
double levels_error(const struct surrogate *surrogate, int64_t output, struct matrix points);

#endif
