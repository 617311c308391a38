/* Where a surrogate's solves lie, if their parameters are correlated. They then fill only a band of
 * the ranges, and tell nothing of the points outside it. */
#ifndef PICROM_BANDS_H
#define PICROM_BANDS_H

#include "base/arena.h"
#include "ensemble/ensemble.h"

/* The bounds on one parameter's distance from the line that predicts it from the earlier ones. */
struct band {
    bool is_narrow;
    double slopes[MAX_PARAMETERS]; /* the distance is their product with a point */
    double low, high;
};

/* Fills a band for each parameter of these points. */
void bands_find(struct matrix points, struct band *bands);

/* The first parameter in whose band the point does not lie, or -1. */
int band_left(const struct band *bands, int count, const double *point);

#endif
