/* A plasma's weighted particles, as the back end holds them. */
#ifndef PICROM_POPULATIONS_H
#define PICROM_POPULATIONS_H

#include "pic.h"

/* The density of each population in a member, and its coupling. Either array may be NULL. */
void find_couplings(const struct problem *problem, struct ensemble members, int64_t member,
                    double *densities, struct coupling *couplings);

/* Gives the back end the weights, of a plasma that has some. */
void populations_prepare(struct arena *arena, const struct problem *problem);

/* How many real particles each simulated one stands for in a member.
 */
void real_weights(const struct problem *problem, int64_t member, double *weights);
/* The couplings of these members, in the back end; NULL without weights. */
const struct coupling *couplings_create(struct arena *arena, const struct problem *problem,
                                        struct ensemble members);

/* Multiplies the rows of a matrix over particles by their mass roots, as a basis holds them, or
 * undoes that. Without weights these do nothing. */
void weigh_by_mass(const struct problem *problem, struct matrix m);
void unweigh_by_mass(const struct problem *problem, struct matrix m);

/* A matrix over particles with a column for each species, which is 1 at that species' particles. */
struct matrix species_masks(struct arena *arena, const struct problem *problem);

#endif
