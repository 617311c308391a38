/* Interpolation over the ensemble, from a few members, by Legendre functions of the parameters. */
#ifndef PICROM_LEGENDRE_H
#define PICROM_LEGENDRE_H

#include "state.h"

/* Chooses the samples that the case's `adapt` keys ask for, with the coordinates and fit that
 * interpolate from them. The result has no y and no fields. `members` gets the chosen members. */
struct samples legendre_samples(struct arena *arena, const struct problem *problem,
                                const struct method *method, struct ensemble *members);

#endif
