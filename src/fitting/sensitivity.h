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
    int64_t coarser;     /* the functions of a fit of lower degree, which shows how far this one has
                            converged */
    double levels;       /* the fewest of a grid; 0 for another design */
    bool representative; /* the members could be draws of independent parameters with the case's
                            distributions */
};

struct indices {
    double first_order[MAX_PARAMETERS], total[MAX_PARAMETERS];
    double first_order_error[MAX_PARAMETERS],
        total_error[MAX_PARAMETERS]; /* from the sampling and the fit */
    double mean, mean_error,
        std; /* of the fit, over the parameters' distributions; NaN if it cannot tell */
    /* The share of the variance that the fit misses in members that are left out of it. */
    double unexplained;
    bool reliable;
};

/* What the members' values of one output are off by, apart from their sampling. */
struct doubts {
    double summed_errors; /* of those that have a value */
    int64_t members;      /* that have none, but might */
};

struct sensitivity sensitivity_create(struct arena *arena, struct ensemble ensemble);
/* An estimate of the peak memory of a sensitivity fit, in doubles. */
double sensitivity_doubles(int64_t members);
/* Finds Sobol's indices of a quantity, given its value for every member of the ensemble. */
struct indices sensitivity_of(const struct sensitivity *sensitivity, const double *values);

/* Adds what an error of that size in every member may do to the indices. */
void indices_widen(struct indices *indices, int parameters, double error);

#endif
