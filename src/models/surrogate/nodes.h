/* Chooses the nodes of collocation, by pivoting on the members' values of Legendre functions. */
#ifndef PICROM_NODES_H
#define PICROM_NODES_H

#include "interpolant.h"

/* Returns a surrogate that interpolates from `wanted` nodes, or from fewer if fewer functions are
 * independent over the members. In a planning arena it only has the count of its nodes. */
struct surrogate nodes_choose(struct arena *arena, const struct problem *problem, int64_t wanted);

#endif
