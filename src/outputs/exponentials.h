/* Fits a sum of complex exponentials to evenly spaced samples, by a matrix pencil. */
#ifndef PICROM_EXPONENTIALS_H
#define PICROM_EXPONENTIALS_H

#include <complex.h>
#include <stdbool.h>
#include <stdint.h>

enum { MAX_EXPONENTIALS = 8, FEWEST_SAMPLES = 12 };

/* The signal is the sum of waves exp(-i root t). */
struct waves {
    int count; /* 0 if the fit failed */
    double complex root[MAX_EXPONENTIALS];
    double size[MAX_EXPONENTIALS],
        last_size[MAX_EXPONENTIALS]; /* as a root mean square, and at the last sample */
    double misfit;                   /* the root mean square of what is left */
};

struct samples_in_time {
    const double complex *values;
    int64_t count;
    double interval;
    double highest_frequency;
    double noise; /* a misfit below this is not worth a further wave */
    /* The waves' rates may drift. A pair of close roots would mimic that, with false frequencies.
     */
    bool may_drift;
};

/* Its cost does not depend on the number of samples. Call it between blas_enter() and blas_leave().
 */
struct waves waves_fit(struct samples_in_time samples);

#endif
