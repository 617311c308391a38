/* The full model's own error, from solves of a few members at several resolutions.
 *
 * Each level refines one thing more than the last, so the differences between them are the errors
 * from the particles, the cells and the step. They are added with their signs, since they can
 * cancel. */
#ifndef PICROM_CONVERGENCE_H
#define PICROM_CONVERGENCE_H

#include "outputs/quantities.h"

enum { REFINEMENT = 4 }; /* of the particles; the cells and the steps are doubled */
enum level { FEWER_PARTICLES, AS_GIVEN, MORE_PARTICLES, MORE_CELLS, SHORTER_STEP, LEVELS };
enum source { FROM_PARTICLES, FROM_CELLS, FROM_STEP, IN_TOTAL, SOURCES };
#define SOURCE_WORDS "particles|cells|step|total"

struct convergence {
    const struct problem *problem; /* as the case gives it */
    const int64_t *members;        /* at most MEASURED_AT_ONCE */
    struct curves curves[LEVELS];
    struct matrix quantities[LEVELS]; /* members x quantities */
};

/* Relative errors; NaN where there is nothing to measure. */
struct error_budget {
    double errors[SOURCES];
    double order; /* the power of the particles by which their error falls */
};

struct error_budget budget_of_column(const struct convergence *convergence, int64_t column);
struct error_budget budget_of_quantity(const struct convergence *convergence, int quantity);

struct resolution {
    double particles; /* as a multiple of the case's */
    int64_t cells;
    double step;
    double cost; /* as a multiple of the case's */
};

struct demand {
    struct error_budget budget;
    double tolerance;
};

/* The cheapest resolution at which all those budgets are expected to meet their tolerances. Its
 * step keeps the output times, and is `longest_step` at most. Its cost is infinite if there is
 * none. */
struct resolution cheapest_resolution(const struct demand *demands, int count,
                                      const struct problem *problem, double longest_step);

#endif
