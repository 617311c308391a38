/* The nodes of collocation: the members that pivoting takes from the matrix of Legendre functions.
 */
#ifndef PICROM_NODES_H
#define PICROM_NODES_H

#include "surrogate.h"

/* An interpolation from `wanted` nodes, or from as many as tell functions apart. In a planning
 * arena it only has their count. */
struct surrogate nodes_choose(struct arena *arena, const struct problem *problem, int64_t wanted);

#endif
