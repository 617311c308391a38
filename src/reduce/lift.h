/* The cotangent lift, without an array of particles x members. */
#ifndef PICROM_LIFT_H
#define PICROM_LIFT_H

#include "state.h"

/* Sets the basis to the leading singular vectors of all members' initial [x v], and y and w to
 * their projections. Returns the memory that it needs meanwhile; if `planning`, it does no more. */
struct footprint lift(const struct problem *problem, const struct state *state, bool planning);

#endif
