/* Where in parameter space the members lie. */
#ifndef PICROM_DESIGN_H
#define PICROM_DESIGN_H

#include "ensemble.h"

/* The case's design. In a planning arena it has no values. */
struct ensemble ensemble_design(const struct design *design, struct arena *arena);

/* The most nearly equal factors of `count`, largest first. */
void split_evenly(int64_t count, int parts, int64_t *factors);

/* Coordinate `dimension` of Sobol's point `index`, from 0 up to 1. */
double sobol(int64_t index, int dimension);

#endif
