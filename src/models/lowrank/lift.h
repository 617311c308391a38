/* The cotangent lift, with which the paper's Algorithm 5 finds its first basis. Here it needs no
 * array of particles x members. */
#ifndef PICROM_LIFT_H
#define PICROM_LIFT_H

#include "state.h"

/* Sets the basis to the leading singular vectors of all members' initial [x v], and y and w to
 * their projections. */
void cotangent_lift(const struct problem *problem, const struct state *state);

/* The memory that it needs meanwhile, if the initial states span no more than a few dozen vectors.
 */
struct footprint lift_footprint(const struct problem *problem);
/* The most back-end bytes that it can take beyond those, out of the problem's spare ones. */
double lift_largest_growth(const struct problem *problem);

#endif
