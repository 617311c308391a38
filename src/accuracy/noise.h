/* What the modes that nothing seeds tell of a solver's noise, without any further solve. */
#ifndef PICROM_NOISE_H
#define PICROM_NOISE_H

#include "solvers/problem.h"

/* Roughly, the error that noise gives the field energy of these members, whose curves these are. It
 * is NaN if the solver has no noise, or if no such mode is recorded. */
double noise_of(const struct problem *problem, const int64_t *members, struct matrix curves);

#endif
