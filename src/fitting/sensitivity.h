/* Sobol's indices of one quantity over the ensemble. */
#ifndef PICROM_SENSITIVITY_H
#define PICROM_SENSITIVITY_H

#include "polynomials.h"
#include "regression.h"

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
