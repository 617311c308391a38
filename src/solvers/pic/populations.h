/* A plasma's weighted particles, as the back end holds them. */
#ifndef PICROM_POPULATIONS_H
#define PICROM_POPULATIONS_H

#include "solvers/problem.h"

/* The part of problem_prepare() for a plasma with populations. */
void populations_prepare(struct arena *arena, struct problem *problem);

/* How many real particles each simulated one stands for in a member.
 */
void real_weights(const struct problem *problem, int64_t member, double *weights);
/* The couplings of these members, in the back end; NULL if there are no populations. */
const struct coupling *couplings_create(struct arena *arena, const struct problem *problem,
                                        struct ensemble members);

/* Multiplies the rows of a matrix over particles by their mass roots, as a basis holds them, or
 * undoes that. Without populations these do nothing. */
void weigh_by_mass(const struct problem *problem, struct matrix m);
void unweigh_by_mass(const struct problem *problem, struct matrix m);

/* A matrix over particles with a column for each species, which is 1 at that species' particles. */
struct matrix species_masks(struct arena *arena, const struct problem *problem);

#endif
