/* Statistics of one quantity over the ensemble: moments, quantiles and Sobol's indices. */
#ifndef PICROM_STATISTICS_H
#define PICROM_STATISTICS_H

#include "polynomials.h"
#include "regression.h"

struct statistics {
    double mean, std, min, q05, q50, q95, max;
};

/* For qsort. */
static inline int ascending_reals(const void *first, const void *second)
{
    const double a = *(const double *)first, b = *(const double *)second;
    return (a > b) - (a < b);
}

/* Reorders the values. */
struct statistics statistics_of(double *values, int64_t count);

/* The same for members of unequal weights. `room` has two doubles for each. */
struct statistics weighted_statistics_of(const double *values, const double *weights, int64_t count,
                                         double *room);

/* A fit of orthogonal polynomials to the members, or to some of them if there are many. */
struct sensitivity {
    int64_t *members;
    struct polynomials polynomials;
    struct regression regression;
    struct matrix data, projection, coefficients;
    bool representative; /* the members could be draws of independent parameters with the case's
                            distributions */
};

struct indices {
    double first_order[MAX_PARAMETERS], total[MAX_PARAMETERS];
    /* The share of the variance that the fit misses in members that are left out of it. */
    double unexplained;
    bool reliable;
};

struct sensitivity sensitivity_create(struct arena *arena, struct ensemble ensemble);
/* An estimate of the peak memory of a sensitivity fit, in doubles. */
double sensitivity_doubles(int64_t members);
/* Finds Sobol's indices of a quantity, given its value for every member of the ensemble. */
struct indices sensitivity_of(const struct sensitivity *sensitivity, const double *values);

#endif
