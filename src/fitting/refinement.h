/* Improves a surrogate from the field energies of its solves: each patch's degree, where to split
 * it, and which members to solve next. Errors are estimated by leaving out one solve at a time. */
#ifndef PICROM_REFINEMENT_H
#define PICROM_REFINEMENT_H

#include "models/surrogate/interpolant.h"

/* Shuffles the members, so that the first few of any patch are a random sample of it. */
void refinement_start(struct surrogate *surrogate);

/* Fits the patches that have new solves, and splits those that do better in halves. `energies` has
 * a column for each solve. Returns the estimated error of the whole ensemble. */
double refinement_fit(struct surrogate *surrogate, struct matrix energies);

/* Errors are relative, so one member with a far weaker field than any node's can outweigh all
 * others. This adds the solves of such members, and returns whether there were any. */
bool refinement_probe(struct surrogate *surrogate, struct matrix energies);

/* Adds solves to the patches with the largest errors, or the initial solves if there are none. */
void refinement_extend(struct surrogate *surrogate);

#endif
