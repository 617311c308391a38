/* What a grid misses of trapping. A wave that traps particles between two points in velocity goes
 * on as if it trapped none, and does just the same on a somewhat finer grid. */
#ifndef PICROM_TRAPPING_H
#define PICROM_TRAPPING_H

#include "solvers/solver.h"

/* Roughly, the error from that, for the members of these curves if a species has that size. It is 0
 * for a solver that has no such points. */
double hidden_trapping(const struct problem *problem, struct ensemble members, struct matrix curves,
                       int species, int64_t size);

#endif
