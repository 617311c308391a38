/* Where in parameter space the members lie. */
#ifndef PICROM_DESIGN_H
#define PICROM_DESIGN_H

#include "base/listener.h"
#include "ensemble.h"

/* Makes the ensemble of all the design's members. A planning arena computes no parameter values. */
struct ensemble ensemble_design(const struct design *design, struct arena *arena);

/* The parameters of one member after another, for a design that does not list them. */
void design_fill(const struct design *design, double *values, struct listener *listener,
                 picrom_error *error);

/* Splits `count` into `parts` factors that are as nearly equal as possible, largest first. */
void split_evenly(int64_t count, int parts, int64_t *factors);

/* Coordinate `dimension` of Sobol's point `index`, from 0 up to 1. */
double sobol(int64_t index, int dimension);

#endif
