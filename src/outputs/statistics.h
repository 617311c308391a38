/* Statistics of one quantity over the ensemble: moments and quantiles. */
#ifndef PICROM_STATISTICS_H
#define PICROM_STATISTICS_H

#include <stdint.h>

struct statistics {
    double mean, std, min, q05, q50, q95, max;
};

/* For qsort. */

/* Reorders the values. */
struct statistics statistics_of(double *values, int64_t count);

/* The same for members of unequal weights. `room` has two doubles for each. */
struct statistics weighted_statistics_of(const double *values, const double *weights, int64_t count,
                                         double *room);

#endif
